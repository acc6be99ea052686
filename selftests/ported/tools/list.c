// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: list FOLDER TIMES
 *
 * Opens a folder, reads its names and closes it, over and over, in a guest.
 * Prints the number of names, and the mean nanoseconds of one listing.
 */

#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static int count_names(const char *path)
{
	DIR *folder = opendir(path);
	struct dirent *entry;
	int names = 0;

	if (!folder)
		err(1, "%s", path);
	errno = 0;
	while ((entry = readdir(folder)))
		names += entry->d_name[0] != '.';
	if (errno || closedir(folder))
		err(1, "%s", path);
	return names;
}

int main(int argc, char **argv)
{
	int times = argc == 3 ? atoi(argv[2]) : 0;
	int names, i;
	long long start;

	if (times < 1)
		errx(2, "usage: list FOLDER TIMES");
	names = count_names(argv[1]);
	start = now_ns();
	for (i = 0; i < times; i++)
		if (count_names(argv[1]) != names)
			errx(1, "%s changed from one listing to the next", argv[1]);
	printf("%d %lld\n", names, (now_ns() - start) / times);
	return 0;
}
