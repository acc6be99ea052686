// SPDX-License-Identifier: GPL-2.0-only
/*
 * The files under /sys/kernel/debug/nettypool. Scripts parse them, so keys and columns are
 * only ever appended.
 *
 * These files take no reference to their pool: np_debugfs_remove() waits for running reads
 * and writes. To keep interrupt latency low, an arena's lock is held only to copy that
 * arena's counters, or the state of one chunk.
 */

#include <linux/debugfs.h>
#include <linux/seq_file.h>
#include <linux/uaccess.h>

#include "adaptive/adaptive.h"
#include "arena/purge.h"
#include "cache/cpu_cache.h"
#include "control/control.h"
#include "debug/hooks.h"
#include "pool/pool.h"
#include "stats/stats.h"

/* The width, in characters, of a chunk's map in the "chunks" file. */
#define MAP_CELLS	32

static struct dentry *root;

void np_debugfs_show_number(struct seq_file *m, const char *key, u64 value)
{
	seq_printf(m, "%-15s %llu\n", key, value);
}

#define show_field(m, from, field)	np_debugfs_show_number(m, #field, (from)->field)

static int stats_show(struct seq_file *m, void *unused)
{
	struct np_stats stats;

	np_pool_audit(m->private, ULONG_MAX);
	np_pool_stats(m->private, &stats);
	show_field(m, &stats, held);
	show_field(m, &stats, metadata);
	show_field(m, &stats, in_use);
	show_field(m, &stats, cached);
	show_field(m, &stats, allocs);
	show_field(m, &stats, frees);
	show_field(m, &stats, failures);
	show_field(m, &stats, passed_on);
	show_field(m, &stats, bad_frees);
	show_field(m, &stats, chunks);
	show_field(m, &stats, chunks_created);
	show_field(m, &stats, lock_takings);
	show_field(m, &stats, depots);
	show_field(m, &stats, free_pages);
	show_field(m, &stats, fragments);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(stats);

static int config_show(struct seq_file *m, void *unused)
{
	const struct np_pool *pool = m->private;
	const struct np_pool_config *config = &pool->config;

	seq_printf(m, "%-15s %s\n", "name", config->name);
	seq_printf(m, "%-15s %s\n", "memory", np_memory_names[config->memory]);
	seq_printf(m, "%-15s %s\n", "layout", np_layout_names[config->layout]);
	show_field(m, config, flags);
	np_debugfs_show_number(m, "cache", !(config->flags & NP_POOL_NO_CACHE));
	show_field(m, config, page_size);
	show_field(m, config, chunk_size);
	np_debugfs_show_number(m, "align", pool->align);
	show_field(m, config, arenas);
	show_field(m, config, tiny_cache);
	show_field(m, config, small_cache);
	show_field(m, config, normal_cache);
	show_field(m, config, max_cached_size);
	show_field(m, config, cache_bytes);
	show_field(m, config, trim_interval);
	show_field(m, config, idle_ms);
	show_field(m, config, limit);
	show_field(m, config, reserve);
	np_debugfs_show_number(m, "whole_chunks", !!(config->flags & NP_POOL_WHOLE_CHUNKS));
	np_debugfs_show_number(m, "sampling", !!READ_ONCE(pool->sample_gap));
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(config);

static int chunk_lists_show(struct seq_file *m, void *unused)
{
	const struct np_pool *pool = m->private;
	unsigned int i, list;

	seq_puts(m, "arena node list  chunks    pages used_pages usage\n");
	for (i = 0; i < pool->nr_arenas; i++) {
		struct np_arena *arena = pool->arenas[i];
		struct np_chunk_lists lists;
		unsigned long purged;

		spin_lock_irq(&arena->lock);
		lists = arena->lists;
		purged = DIV_ROUND_UP(arena->held_purged, pool->config.page_size);
		spin_unlock_irq(&arena->lock);
		/*
		 * Show each internal list as part of one of Netty's six. Purged chunks
		 * count as full.
		 */
		lists.list[NP_QPURGED].pages = purged;
		lists.list[NP_QPURGED].used_pages = purged;
		for (list = NP_Q100 + 1; list < NP_LISTS; list++) {
			struct np_chunk_list *shown = &lists.list[np_list_shown(list)];

			shown->chunks += lists.list[list].chunks;
			shown->pages += lists.list[list].pages;
			shown->used_pages += lists.list[list].used_pages;
		}

		for (list = NP_QINIT; list <= NP_Q100; list++) {
			const struct np_chunk_list *l = &lists.list[list];

			seq_printf(m, "%5u %4d %-5s %6lu %8lu %10lu %5u\n", i, arena->node,
				   np_list_name(list), l->chunks, l->pages, l->used_pages,
				   l->pages ? np_usage(l->pages - l->used_pages, l->pages) : 0);
		}
	}
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(chunk_lists);

/**
 * struct chunk_row - a snapshot of one chunk, taken under its arena's lock
 * @list: the chunk list that it is in
 * @usage: the percentage of @held that is allocated
 * @held: bytes that the chunk still holds
 * @holes: bytes that have been purged from it
 * @largest_free_run: the longest range of free pages, in bytes
 * @pages: its length in pool pages, or in kernel pages if it is a purged chunk
 * @used: for each cell of the printed map, how many of its pages are allocated
 */
struct chunk_row {
	unsigned int list;
	unsigned int usage;
	size_t held;
	size_t holes;
	size_t largest_free_run;
	unsigned int pages;
	u16 used[MAP_CELLS];
};

static unsigned int pages_per_cell(const struct chunk_row *row)
{
	return DIV_ROUND_UP(row->pages, MAP_CELLS);
}

static void copy_runs(const struct np_chunk *chunk, struct chunk_row *row)
{
	unsigned int page, run_left = 0;
	size_t free_run = 0;

	row->pages = chunk->space->pages;
	row->usage = np_usage(chunk->space->free, row->pages);
	for (page = 0; page < row->pages; page++) {
		unsigned int cls = np_chunk_tag(chunk, np_chunk_address(chunk, page))->cls;
		const struct np_class *class = &chunk->pool->classes.class[cls];

		if (cls != NP_NO_CLASS)
			run_left = class->kind == NP_NORMAL ? class->pages : 1;
		if (run_left) {
			run_left--;
			row->used[page / pages_per_cell(row)]++;
			free_run = 0;
		} else {
			free_run += BIT(chunk->page_shift);
			row->largest_free_run = max(row->largest_free_run, free_run);
		}
	}
}

static void copy_chunk(struct np_chunk *chunk, void *arg)
{
	struct chunk_row *row = arg;
	unsigned long index;

	lockdep_assert_held(&chunk->arena->lock);
	*row = (struct chunk_row) {
		.list = chunk->list,
		.held = chunk->held,
		.holes = chunk->extent.size - chunk->held,
	};
	if (!chunk->purged) {
		copy_runs(chunk, row);
		return;
	}
	row->usage = 100;
	row->pages = np_chunk_kernel_pages(chunk);
	np_for_each_present(index, chunk)
		row->used[index / pages_per_cell(row)]++;
}

static void show_chunk(struct seq_file *m, unsigned int arena, const struct chunk_row *row)
{
	unsigned int cell, per_cell = pages_per_cell(row);
	char unused = row->holes ? '_' : '.';

	seq_printf(m, "%5u %-5s %5u %16zu ", arena, np_list_name(row->list), row->usage,
		   row->largest_free_run);
	for (cell = 0; cell * per_cell < row->pages; cell++)
		seq_putc(m, !row->used[cell] ? unused : row->used[cell] < per_cell ? '+' : '#');
	seq_printf(m, "%*s %10zu %10zu\n", MAP_CELLS - cell, "", row->held, row->holes);
}

static int chunks_show(struct seq_file *m, void *unused)
{
	const struct np_pool *pool = m->private;
	struct chunk_row row;
	unsigned int i;

	seq_printf(m, "arena list  usage largest_free_run %-*s %10s %10s\n", MAP_CELLS, "map",
		   "size", "holes");
	for (i = 0; i < pool->nr_arenas; i++) {
		u64 cursor = 0;

		while (!seq_has_overflowed(m) &&
		       np_arena_visit(pool->arenas[i], &cursor, copy_chunk, &row)) {
			show_chunk(m, i, &row);
			cond_resched();
		}
	}
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(chunks);

static void show_class(struct seq_file *m, unsigned int cls, const char *origin, u64 earlier_allocs)
{
	static const char * const kinds[] = {
		[NP_TINY] = "tiny", [NP_SMALL] = "small", [NP_NORMAL] = "normal"
	};
	struct np_pool *pool = m->private;
	const struct np_class *class = &pool->classes.class[cls];
	struct np_class_stats stats;

	np_class_stats(pool, cls, &stats);
	seq_printf(m, "%10u %-6s %8llu %10llu %8llu %12llu %s\n", class->size, kinds[class->kind],
		   stats.subpages, stats.in_use, stats.cached,
		   stats.allocs - min(earlier_allocs, stats.allocs), origin);
}

static int size_classes_show(struct seq_file *m, void *unused)
{
	struct np_pool *pool = m->private;
	unsigned int cls;

	seq_puts(m, "      size kind   subpages     in_use   cached       allocs origin\n");
	for (cls = 1; cls <= pool->classes.fixed; cls++) {
		if (pool->adaptive)
			np_adaptive_show_classes(pool, cls, show_class, m);
		show_class(m, cls, "fixed", 0);
	}
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(size_classes);

static int caches_show(struct seq_file *m, void *unused)
{
	struct np_pool *pool = m->private;
	unsigned int cpu, cls;

	seq_puts(m, " cpu arena     cached         hits       misses\n");
	for_each_possible_cpu(cpu) {
		const struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);
		const struct np_arena *arena = READ_ONCE(cache->arena);
		u64 hits = 0, misses = READ_ONCE(cache->misses);

		if (!arena)
			continue;
		np_for_each_class(cls, &pool->classes)
			hits += READ_ONCE(np_cache_peek(pool, cpu, cls)->hits);
		seq_printf(m, "%4u %5u %10zu %12llu %12llu\n", cpu, arena->index,
			   np_cache_bytes(pool, cpu), hits, misses);
	}
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(caches);

static int sizes_show(struct seq_file *m, void *unused)
{
	return np_histogram_show(m->private, m);
}

static int sizes_open(struct inode *inode, struct file *file)
{
	return single_open(file, sizes_show, inode->i_private);
}

static ssize_t sizes_write(struct file *file, const char __user *from, size_t len, loff_t *pos)
{
	struct np_pool *pool = file_inode(file)->i_private;
	char text[32] = "";
	int on, err = 0;

	if (copy_from_user(text, from, min(len, sizeof(text) - 1)))
		return -EFAULT;
	on = len < sizeof(text) ? np_parse_bool(text) : -EINVAL;
	if (on < 0) {
		pr_err("pool %s: sizes \"%*pE\" is not allowed: use 1 to sample afresh, or 0 to stop\n",
		       pool->name, (int)strcspn(text, "\n"), text);
		return on;
	}
	if (on) {
		err = np_histogram_start(pool);
		/* A cache starts to sample at its next miss, so force one. */
		np_caches_flush(pool, NP_NEED_ALL);
	} else if (pool->adaptive) {
		pr_err("pool %s: sizes 0 is not allowed: an adaptive pool always samples\n",
		       pool->name);
		err = -EINVAL;
	} else {
		np_histogram_stop(pool);
	}
	return err ?: len;
}

static const struct file_operations sizes_fops = {
	.owner		= THIS_MODULE,
	.open		= sizes_open,
	.read		= seq_read,
	.write		= sizes_write,
	.llseek		= seq_lseek,
	.release	= single_release,
};

static ssize_t trim_write(struct file *file, const char __user *text, size_t len, loff_t *pos)
{
	np_pool_trim(file->private_data);
	return len;
}

static const struct file_operations trim_fops = {
	.owner	= THIS_MODULE,
	.open	= simple_open,
	.write	= trim_write,
	.llseek	= noop_llseek,
};

DEFINE_SHOW_ATTRIBUTE(np_leak);

void np_debugfs_add(struct np_pool *pool)
{
	struct dentry *dir = debugfs_create_dir(pool->name, root);

	debugfs_create_file("stats", 0444, dir, pool, &stats_fops);
	debugfs_create_file("config", 0444, dir, pool, &config_fops);
	debugfs_create_file("chunk_lists", 0444, dir, pool, &chunk_lists_fops);
	debugfs_create_file("chunks", 0444, dir, pool, &chunks_fops);
	debugfs_create_file("size_classes", 0444, dir, pool, &size_classes_fops);
	debugfs_create_file("sizes", 0600, dir, pool, &sizes_fops);
	debugfs_create_file("caches", 0444, dir, pool, &caches_fops);
	debugfs_create_file("trim", 0200, dir, pool, &trim_fops);
	pool->debugfs = dir;
}

void np_debugfs_remove(struct np_pool *pool)
{
	debugfs_remove_recursive(pool->debugfs);
}

/* The module works without debugfs, so errors are ignored, as the debugfs API recommends. */
struct dentry *np_debugfs_start(void)
{
	root = debugfs_create_dir("nettypool", NULL);
	debugfs_create_file(NP_LEAKS_FILE, 0400, root, NULL, &np_leak_fops);
	return root;
}

void np_debugfs_stop(void)
{
	debugfs_remove_recursive(root);
}
