# SPDX-License-Identifier: GPL-2.0-only
#
# Makes a random history from a seed, in the notation of compare() in memory.awk.
# A change to the order of the draws changes what every seed means.

# awk's own rand() differs between awks. This is exact in a double.
function below(end) {
	RANDOM = RANDOM * 48271 % 2147483647
	return int(RANDOM / 2147483647 * end)
}

# From LOW to twice HIGH, as likely in one doubling as in another.
function spread(low, high,   doublings, base) {
	for (base = low; base <= high; base *= 2)
		doublings++
	base = low * power(below(doublings))
	return base + below(base)
}

function power(n) { return n ? 2 * power(n - 1) : 1 }

# Returns the step, and leaves the mean size in MEAN.
function draw_sizes(   kind, low, doublings) {
	kind = below(10)
	if (kind < 4) {
		MEAN = mean
		return "sizes 0 0"
	}
	if (kind < 7) {
		MEAN = kind == 4 ? 16 * power(below(13)) : spread(16, 64 * K)
		return "sizes " MEAN " " MEAN
	}
	low = below(10)
	doublings = 1 + below(14 - low)
	low = 16 * power(low)
	MEAN = 1.5 * low * (power(doublings) - 1) / doublings
	return "sizes " low " " low * power(doublings)
}

# A peak, and the fall from it. LIVE blocks of earlier waves are still there.
function draw_wave(peak,   text) {
	peak = max(LIVE + 1, min(peak, int(128 * K * K / MEAN)))
	text = "grow " peak
	if (below(2))
		text = text "; churn " min(1 + below(2 * peak), 10000)
	LIVE = below(6) ? int(peak / spread(2, 512) + 0.5) : 0
	return text " | live | " (below(3) ? "fall 0 " : "sweep ") LIVE
}

function draw_relief(   kind) {
	kind = below(10)
	if (kind == 0)
		return "trickle " min(spread(1, 32), 1 + int(K * K / MEAN)) " " 5 * IDLE_MS " | trickled"
	if (kind == 1)
		return "wait " 3 * IDLE_MS " | left"
	return (below(3) ? "" : "trickle " spread(1, 32) " 30 | ") (kind < 6 ? "pressure" : "trim") " | left"
}

function history(seed,   i, peak, cpus, text, waves) {
	# The products keep neighbouring seeds from drawing in step.
	RANDOM = seed % 2147483646 + 1
	for (i = 0; i < 4; i++)
		RANDOM = below(46337) * below(46327) + seed % 65521 + 1
	LIVE = 0
	peak = spread(3, 32 * K)
	cpus = 1 + below(4)
	text = "seed " seed "; cpus " cpus " " 1 + int(peak / cpus / spread(1, 4)) " " (cpus > 1 && below(2))
	text = text "; " draw_sizes() "; " draw_wave(peak)
	for (waves = below(3) ? 0 : 1 + below(2); waves; waves--)
		text = text "; " (below(2) ? draw_sizes() "; " : "") draw_wave(1 + int(peak / spread(1, 2)))
	return text " | " draw_relief()
}
