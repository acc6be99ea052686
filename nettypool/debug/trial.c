// SPDX-License-Identifier: GPL-2.0-only
/*
 * Debug mode: listing the call sites of a ported module that its trial run never reached.
 *
 * The override header gives each site a &struct __np_site. A section of their own would not help
 * to find them: a module's link defines no symbols for its bounds, and the loader tells other
 * modules of none. So the module's data is searched for them when it unloads.
 */

/*
 * These lines report no fault, so they must not begin with "nettypool:". Scripts take that
 * for a failed trial run.
 */
#undef pr_fmt
#define pr_fmt(fmt) "nettypool trial run: " fmt

#include <linux/module.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/string.h>

#include "base/compat.h"
#include "debug/hooks.h"

/* @p may point at any data, or at one of KASAN's red zones. */
static bool is_site(const struct __np_site *p)
{
	return READ_ONCE_NOCHECK(p->key) == &__np_trial_run && READ_ONCE_NOCHECK(p->self) == p;
}

/* Return the number of records in @module, and copy the first @room of them to @sites. */
static size_t find_sites(const struct module *module, struct __np_site *sites, size_t room)
{
	size_t size, offset, count = 0;
	const void *data = np_module_data(module, &size);

	for (offset = 0; offset + sizeof(*sites) <= size; offset += __alignof__(*sites)) {
		if (!is_site(data + offset))
			continue;
		if (count < room)
			sites[count] = *(const struct __np_site *)(data + offset);
		count++;
	}
	return count;
}

static int compare_sites(const void *left, const void *right)
{
	const struct __np_site *a = left, *b = right;

	return strcmp(a->file, b->file) ?: (int)(a->line - b->line) ?:
	       strcmp(a->function, b->function);
}

/* Sort @sites, and merge those of one line, such as a header's in each file. Return how many. */
static size_t merge_sites(struct __np_site *sites, size_t count)
{
	size_t i, last = 0;

	sort(sites, count, sizeof(*sites), compare_sites, NULL);
	for (i = 1; i < count; i++) {
		if (compare_sites(&sites[last], &sites[i]))
			sites[++last] = sites[i];
		else
			sites[last].reached |= sites[i].reached;
	}
	return last + 1;
}

static void report_sites(const struct module *module)
{
	size_t i, reached = 0, count = find_sites(module, NULL, 0);
	struct __np_site *sites;

	if (!count)
		return;
	sites = kvmalloc_array(count, sizeof(*sites), GFP_KERNEL);
	if (!sites) {
		pr_info("%s: no memory to list its call sites\n", module->name);
		return;
	}
	find_sites(module, sites, count);
	count = merge_sites(sites, count);

	for (i = 0; i < count; i++)
		reached += sites[i].reached;
	pr_info("%s: reached %zu of %zu call sites\n", module->name, reached, count);
	for (i = 0; i < count; i++)
		if (!sites[i].reached)
			pr_info("%s: not reached: %s:%u %s\n", module->name, sites[i].file,
				sites[i].line, sites[i].function);
	kvfree(sites);
}

static int module_event(struct notifier_block *nb, unsigned long state, void *module)
{
	if (state == MODULE_STATE_GOING)
		report_sites(module);
	return NOTIFY_DONE;
}

static struct notifier_block module_notifier = { .notifier_call = module_event };

/* Enabled in debug mode. Ported modules then mark the sites that they reach. */
DEFINE_STATIC_KEY_FALSE(__np_trial_run);
EXPORT_SYMBOL_GPL(__np_trial_run);

/* The caller holds kernel_param_lock(). */
void np_trial_set(bool on)
{
	if (on == static_key_enabled(&__np_trial_run))
		return;
	if (on) {
		register_module_notifier(&module_notifier);
		static_branch_enable(&__np_trial_run);
	} else {
		static_branch_disable(&__np_trial_run);
		unregister_module_notifier(&module_notifier);
	}
}
