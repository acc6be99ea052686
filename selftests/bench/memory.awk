# SPDX-License-Identifier: GPL-2.0-only
#
# The memory table: each load on a new pool and on kmalloc, with the bound that
# the pool is held to. "run" starts this, with load.awk and history.awk. Figures are KiB.

function live_bound(peer, cpus) { return 1.25 * max(peer, 0) + 512 * cpus }
function left_bound(peer) { return max(peer, 0) + max(K, peer / 20) }

# A moment that comes more than once counts at its highest.
function record(side, moment, kib,   key) {
	if ((side, moment) in taken && taken[side, moment] >= kib)
		return
	taken[side, moment] = kib
	if (side == "nettypool")
		for (key in state)
			seen[moment, key] = state[key]
}

function publish(row, n, moment, bound, peer,   i) {
	emit(row, n, moment, "nettypool", taken["nettypool", moment])
	emit(row, n, moment, peer ? peer : "kmalloc", taken["kmalloc", moment])
	if (bound)
		emit(row, n, moment, "bound", int(bound))
	if (!seen[moment, "held"] && !seen[moment, "metadata"])
		return
	for (i = 1; i in BYTE_STATS; i++)
		emit(row, n, moment, BYTE_STATS[i], int(seen[moment, BYTE_STATS[i]] / K))
	emit(row, n, moment, "chunks", seen[moment, "chunks"])
}

function forget() {
	split("", taken)
	split("", seen)
}

function play(side, opening, text,   act, count, i) {
	baseline()
	steps(opening)
	count = split(text, act, / \| /)
	for (i = 1; i <= count; i++) {
		if (act[i] ~ /^(live|left|trickled)$/)
			record(side, act[i], taken_kib())
		else if (act[i] == "pressure")
			pressure()
		else if (side == "nettypool" || act[i] !~ /^wait/)	# time frees no slab
			steps(act[i])
	}
}

# TEXT is scripts for load.c, "pressure", and the moments to weigh at, split by bars:
# "live" at a peak, "left" after a relief, "trickled" after light traffic.
function play_both(text, kind) {
	forget()
	play("kmalloc", "use kmalloc", text)
	play("nettypool", kind " " (text ~ /wait|trickled/ ? IDLE_MS : 0), text)
}

function compare(row, n, text) {
	play_both(text, "pool")
	emit(row, n, "-", "history", text)
	if (("kmalloc", "live") in taken)
		publish(row, n, "live", live_bound(taken["kmalloc", "live"], seen["live", "cpus"]))
	if (("kmalloc", "left") in taken)
		publish(row, n, "left", left_bound(taken["kmalloc", "left"]))
	if (("kmalloc", "trickled") in taken)
		publish(row, n, "trickled", 16 * K + (row == "random" ? max(taken["kmalloc", "trickled"], 0) : 0))
}

# 100,000 blocks, unless the histogram's sizes are so large that they would not fit.
function many() { return min(100000, int(280 * K * K / mean)) }

function survive(one_in) {
	return "sizes 0 0; grow " many() " | live | sweep " int(many() / one_in)
}

function part_loads(   n) {
	n = many()
	compare("few", 10, "sizes 0 0; grow 10 | live")
	compare("four_cpus", 100, "sizes 0 0; cpus 4 25 0; grow 100 | live")
	compare("1in100", n, survive(100) " | pressure | left")
	compare("1in700", n, survive(700) " | pressure | left")
	compare("1in100_trim", n, survive(100) " | trim | left")
	compare("1in100_idle", n, survive(100) " | wait " 3 * IDLE_MS " | left")
	compare("trickle", 131072, "sizes 2048 2048; grow 131072; fall 0 0 | trickle 64 " 5 * IDLE_MS " | trickled")
	play_both(survive(100) " | pressure | left", "heap")
	publish("1in100_heap", n, "left")
}

# The furthest from zero that a load of nothing weighs.
function part_noise(   round, kib, most) {
	for (round = 0; round < 10; round++) {
		baseline()
		steps("use kmalloc")
		pressure()
		kib = taken_kib()
		most = max(most, max(kib, -kib))
	}
	emit("noise", round, "left", "kmalloc", most + 0)
}

function part_histories(   range, seed) {
	if (split(seeds, range, "-") == 1)
		range[2] = range[1]
	for (seed = range[1] + 0; seed <= range[2] + 0; seed++)
		compare("random", seed, history(seed))
}

# The OOM killer is told to pick the program. Not every awk reports death by a signal.
function program_runs() {
	return !system("exec 2>/dev/null; echo 1000 >/proc/self/oom_score_adj; " \
		       "dd if=/dev/zero of=/dev/null bs=300M count=1 iflag=fullblock || exit 1")
}

function part_program(   script) {
	script = survive(100)
	sub(/ \| live \|/, ";", script)
	put("/dev/kmsg", "selftest: allow invoked oom-killer|nettypool: ")
	steps("end; use kmalloc; " script)
	emit("program", 300, "runs", "kmalloc", program_runs())
	steps("end; pool 0; " script)
	emit("program", 300, "runs", "nettypool", program_runs())
	put("/dev/kmsg", "selftest: end")
}

# The threads are there before the baseline, and what the pool held only for a moment counts.
function rush(side, opening,   before) {
	baseline()
	steps(opening)
	before = taken_kib()
	steps("crowd 96 200 0; wait 20")
	BASELINE = steady_kib() + before
	steps("release")
	record(side, "live", taken_kib() + max(state["most_held"] - state["held"], 0) / K)
}

# A race, so the worst of several.
function part_threads(   round) {
	forget()
	for (round = 0; round < 3; round++) {
		rush("kmalloc", "use kmalloc")
		rush("nettypool", "pool 0")
	}
	publish("threads", 96, "live", live_bound(taken["kmalloc", "live"], cpus))
}

function storm(side, allocator,   sample) {
	steps("end; use " allocator "; crowd 12 " 6 * K * K " 1; wait 20")
	BASELINE = steady_kib()
	steps("release")
	for (sample = 0; sample < 30; sample++) {
		steps("wait 20")
		record(side, "peak", BASELINE - free_kib())
	}
}

function part_kvmalloc() {
	forget()
	storm("kmalloc", "kvmalloc")
	storm("nettypool", "np_kvmalloc")
	publish("kvmalloc", 12, "peak", 2 * taken["kmalloc", "peak"], "kvmalloc")
}

# The mean of many pools, since per-CPU memory is taken in large steps. The bound
# is what a load may add for one CPU.
function part_unused(   line) {
	forget()
	baseline()
	steps("spares 32")
	record("nettypool", "live", int(taken_kib() / 32))
	record("kmalloc", "live", 0)
	getline line <"/sys/devices/system/cpu/possible"
	sub(/.*[-,]/, "", line)
	publish("unused", line + 1, "live", live_bound(0, 1))
}

# Each peak of 1,000 blocks leaves 10, and 10 of the 500 older survivors die.
# "early" is peaks 301 to 500, by when the first survivors are long gone.
function creep(side, opening, peaks,   peak, moment, calls, ns, sum) {
	baseline()
	steps(opening "; sizes 0 0")
	for (peak = 1; peak <= peaks; peak++) {
		moment = peak > peaks - 200 ? "late" : peak > 300 && peak <= 500 ? "early" : ""
		calls = state["calls"]
		ns = state["ns"]
		steps("fall 0 " min(10 * peak - 10, 490) "; grow " min(10 * peak - 10, 490) + 1000 \
		      "; fall " min(10 * peak - 10, 490) " " min(10 * peak, 500))
		sum[moment, "calls"] += state["calls"] - calls
		sum[moment, "ns"] += state["ns"] - ns
		pressure()
		if (moment && peak % 10 == 0) {
			sum[moment, "kib"] += taken_kib() / 20
			sum[moment, "chunks"] += state["chunks"] / 20
		}
		if (peak == 500 || peak == peaks) {
			emit("creep_kib", peaks, moment, side, int(sum[moment, "kib"]))
			emit("creep_cost", peaks, moment, side, int(sum[moment, "ns"] / sum[moment, "calls"]))
			if (side == "nettypool")
				emit("creep_chunks", peaks, moment, side, sum[moment, "chunks"])
		}
	}
}

function part_creep() {
	creep("kmalloc", "use kmalloc", 2000)
	creep("nettypool", "pool 0", 2000)
}

BEGIN {
	warm_up()
	if (part == "loads") part_loads()
	if (part == "noise") part_noise()
	if (part == "histories") part_histories()
	if (part == "program") part_program()
	if (part == "threads") part_threads()
	if (part == "kvmalloc") part_kvmalloc()
	if (part == "unused") part_unused()
	if (part == "creep") part_creep()
	steps("end")
}
