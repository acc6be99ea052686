// SPDX-License-Identifier: GPL-2.0-only
/* Parsing the module parameters. pool/config.c checks that the values are in range. */

#include <linux/ctype.h>
#include <linux/module.h>
#include <linux/moduleparam.h>
#include <linux/string.h>

#include "control/control.h"
#include "debug/hooks.h"
#include "pool/pool.h"

/* All under kernel_param_lock(). */
static struct np_pool_config settings;
static unsigned int layout, cache = true, whole_chunks, unpooled, leak_detection, debug;
static bool started, rejected_at_load;

/* Copy @text without leading and trailing whitespace. NULL if it does not fit in @copy. */
static char *copy_stripped(const char *text, char *copy, size_t size)
{
	return strscpy(copy, skip_spaces(text), size) < 0 ? NULL : strim(copy);
}

/*
 * Parse a decimal or 0x number with an optional K, M or G. memparse() will not do: it reads
 * 010 as eight, and does not report overflow. Only if @bytes may the unit follow a space or
 * be spelled out, because someone who gives "5 m" for a time does not mean 5 << 20.
 */
static int parse_number(const char *text, bool bytes, size_t *number)
{
	static const char * const units[] = {
		"", "K", "M", "G",
		"B", "KB", "MB", "GB",
		"byte", "Ki", "Mi", "Gi",
		"bytes", "KiB", "MiB", "GiB",
	};
	const unsigned int nr_scales = 4;
	char copy[32], *digits = copy_stripped(text, copy, sizeof(copy));
	unsigned int shift;
	char *end;
	u64 value;
	bool hex;
	int unit;

	if (!digits)
		return -EINVAL;
	/* The B of 0x1B is a digit. */
	hex = !strncasecmp(digits, "0x", 2);
	end = digits + strspn(digits, hex ? "0123456789abcdefABCDEFxX" : "+0123456789");
	unit = np_parse_choice(end, units, bytes ? ARRAY_SIZE(units) : nr_scales);
	if (unit < 0 || (!bytes && isspace(*end)))
		return -EINVAL;
	*end = '\0';
	shift = 10 * (unit % nr_scales);
	if (kstrtou64(digits, hex ? 16 : 10, &value) || value > SIZE_MAX >> shift)
		return -EINVAL;
	*number = value << shift;
	return 0;
}

int np_parse_size(const char *text, size_t *size)
{
	return parse_number(text, true, size);
}

/* The index of @text in @names, whatever its case, or -EINVAL. */
int np_parse_choice(const char *text, const char * const *names, unsigned int count)
{
	char copy[32], *word = copy_stripped(text, copy, sizeof(copy));

	while (word && count--)
		if (!strcasecmp(word, names[count]))
			return count;
	return -EINVAL;
}

/*
 * Log that @text is not a valid value. While the module loads, return 0 and let
 * np_params_config() fail instead: an error from here would make the kernel log a second,
 * less helpful line.
 */
static int param_reject(const struct kernel_param *kp, const char *text, const char *allowed)
{
	size_t len = strlen(text);

	if (len && text[len - 1] == '\n')
		len--;
	pr_err("%s \"%*pE\" is not allowed: use %s\n", kp->name, (int)min_t(size_t, len, 64), text,
	       allowed);
	if (started)
		return -EINVAL;
	rejected_at_load = true;
	return 0;
}

static int set_size(const char *text, const struct kernel_param *kp)
{
	if (np_parse_size(text, kp->arg))
		return param_reject(kp, text,
				    "a number of bytes, or a whole number of KiB, MiB or GiB");
	return 0;
}

static int get_size(char *buffer, const struct kernel_param *kp)
{
	return scnprintf(buffer, PAGE_SIZE, "%zu\n", *(size_t *)kp->arg);
}

static int set_count(const char *text, const struct kernel_param *kp)
{
	size_t value;

	if (parse_number(text, false, &value) || value > UINT_MAX)
		return param_reject(kp, text, "a whole number from 0 to 4294967295");
	*(unsigned int *)kp->arg = value;
	return 0;
}

/**
 * struct choice - a parameter whose value is one of a few words
 * @value: where the word's index in @names, modulo @values, is stored; under
 *	kernel_param_lock()
 * @names: the words. Entries from @values on are synonyms, which repeat the same order.
 * @count: entries in @names
 * @values: the number of distinct values
 * @allowed: describes the valid words in the error message
 * @apply: puts a new value into effect; NULL if the parameter is fixed at load
 * @first_is_off: also accept any word for "no" as the first value
 *
 * The fields themselves are constant.
 */
struct choice {
	unsigned int *value;
	const char * const *names;
	unsigned int count;
	unsigned int values;
	const char *allowed;
	int (*apply)(unsigned int value);
	bool first_is_off;
};

/* Even entries mean no, and odd ones yes. kstrtobool() would accept "nonsense" as no. */
static const char * const bool_names[] = {
	"N", "Y", "0", "1", "no", "yes", "off", "on", "false", "true",
	"disable", "enable", "disabled", "enabled", "none"
};

/* 1 for yes, 0 for no, or -EINVAL. */
int np_parse_bool(const char *text)
{
	int index = np_parse_choice(text, bool_names, ARRAY_SIZE(bool_names));

	return index < 0 ? index : index % 2;
}

static int set_choice(const char *text, const struct kernel_param *kp)
{
	const struct choice *choice = kp->arg;
	int index = np_parse_choice(text, choice->names, choice->count);
	int err = 0;

	if (choice->first_is_off && !np_parse_bool(text))
		index = 0;
	if (index < 0)
		return param_reject(kp, text, choice->allowed);
	index %= choice->values;
	if (started && choice->apply)
		err = choice->apply(index);
	if (!err)
		*choice->value = index;
	return err;
}

static int set_bool(const char *text, const struct kernel_param *kp)
{
	return set_choice(text ?: "1", kp);
}

static int get_choice(char *buffer, const struct kernel_param *kp)
{
	const struct choice *choice = kp->arg;

	return scnprintf(buffer, PAGE_SIZE, "%s\n", choice->names[*choice->value]);
}

static const struct kernel_param_ops size_ops = { .set = set_size, .get = get_size };
static const struct kernel_param_ops count_ops = { .set = set_count, .get = param_get_uint };
static const struct kernel_param_ops choice_ops = { .set = set_choice, .get = get_choice };
static const struct kernel_param_ops bool_ops = {
	.flags = KERNEL_PARAM_OPS_FL_NOARG,
	.set = set_bool,
	.get = get_choice,
};

static const char * const leak_names[] = {
	[NP_LEAK_DISABLED] = "disabled",
	[NP_LEAK_SIMPLE] = "simple",
	[NP_LEAK_ADVANCED] = "advanced",
	[NP_LEAK_PARANOID] = "paranoid",
};

static struct choice layout_choice = {
	&layout, np_layout_names, ARRAY_SIZE(np_layout_names), ARRAY_SIZE(np_layout_names),
	"runs, buddy, unpooled or adaptive",
};

static struct choice leak_choice = {
	&leak_detection, leak_names, ARRAY_SIZE(leak_names), ARRAY_SIZE(leak_names),
	"disabled, simple, advanced or paranoid", np_leak_set_level, true,
};

static struct choice cache_choice = {
	&cache, bool_names, ARRAY_SIZE(bool_names), 2, "1 or 0, Y or N, on or off",
};

static struct choice whole_chunks_choice = {
	&whole_chunks, bool_names, ARRAY_SIZE(bool_names), 2, "1 or 0, Y or N, on or off",
};

static struct choice unpooled_choice = {
	&unpooled, bool_names, ARRAY_SIZE(bool_names), 2, "1 or 0, Y or N, on or off",
};

static int set_debug(unsigned int on)
{
	np_intercept_set(on);
	np_trial_set(on);
	return np_debug_set(on);
}

static struct choice debug_choice = {
	&debug, bool_names, ARRAY_SIZE(bool_names), 2, "1 or 0, Y or N, on or off", set_debug,
};

#define SETTING(field, ops, text)				\
	module_param_cb(field, &(ops), &settings.field, 0444);	\
	MODULE_PARM_DESC(field, text)

module_param_cb(layout, &choice_ops, &layout_choice, 0444);
MODULE_PARM_DESC(layout, "How chunks are cut up: runs (default), buddy, unpooled or adaptive");
module_param_cb(cache, &bool_ops, &cache_choice, 0444);
MODULE_PARM_DESC(cache, "Use per-CPU caches (default: 1)");
module_param_cb(whole_chunks, &bool_ops, &whole_chunks_choice, 0444);
MODULE_PARM_DESC(whole_chunks, "Direct chunks are compound pages, given back whole (default: 0)");
module_param_cb(unpooled, &bool_ops, &unpooled_choice, 0444);
MODULE_PARM_DESC(unpooled, "Pools without a limit or reserve pass all on to kmalloc (default: 0)");
SETTING(page_size, size_ops, "Unit in which a chunk is divided (default: 8K)");
SETTING(chunk_size, size_ops, "Bytes taken at a time (default: grows with the load, up to 4M)");
SETTING(align, size_ops, "Minimum alignment of every block (default: 16)");
SETTING(arenas, count_ops, "Arenas on each node (default: one a CPU, at most 8)");
SETTING(tiny_cache, count_ops, "Blocks cached per tiny class and CPU (default: 512)");
SETTING(small_cache, count_ops, "Blocks cached per small class and CPU (default: 256)");
SETTING(normal_cache, count_ops, "Blocks cached per normal class and CPU (default: 64)");
SETTING(max_cached_size, size_ops, "Largest class that is cached (default: 4M)");
SETTING(cache_bytes, size_ops, "Maximum bytes in one CPU's cache (default: at most 16M)");
SETTING(trim_interval, count_ops, "Allocations between trims of a cache (default: 8192)");
SETTING(idle_ms, count_ops, "Interval of the scan for unused memory (default: 5000)");
module_param_cb(leak_detection, &choice_ops, &leak_choice, 0644);
MODULE_PARM_DESC(leak_detection, "disabled (default), simple, advanced or paranoid");
module_param_cb(debug, &bool_ops, &debug_choice, 0644);
MODULE_PARM_DESC(debug, "Catch stray kfree(), interior frees and use after free (default: 0)");

/* The settings of the built-in pools, or -EINVAL if a parameter was refused. */
int np_params_config(struct np_pool_config *config)
{
	int err;

	kernel_param_lock(THIS_MODULE);
	*config = settings;
	config->layout = layout;
	config->flags = (cache ? 0 : NP_POOL_NO_CACHE) | (whole_chunks ? NP_POOL_WHOLE_CHUNKS : 0);
	err = rejected_at_load ? -EINVAL : 0;
	kernel_param_unlock(THIS_MODULE);
	return err;
}

/* Whether unpooled=1 was given. That is fixed at load, so it needs no lock. */
bool np_params_unpooled(void)
{
	return unpooled;
}

/*
 * The parameters' sysfs files can be written before the module's init and after its exit.
 * So a write takes effect only between np_params_start() and np_params_stop(); this applies
 * the values that were given earlier.
 */
int np_params_start(void)
{
	int err;

	kernel_param_lock(THIS_MODULE);
	err = np_leak_set_level(leak_detection) ?: set_debug(debug);
	started = !err;
	kernel_param_unlock(THIS_MODULE);
	return err;
}

void np_params_stop(void)
{
	kernel_param_lock(THIS_MODULE);
	started = false;
	np_trial_set(false);
	kernel_param_unlock(THIS_MODULE);
	np_intercept_stop();
}
