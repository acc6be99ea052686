# SPDX-License-Identifier: GPL-2.0-only
"""The benchmark's host side, which scripts/bench-tool runs.

Commands    cli.py; bench.py is "make bench", and local.py measures on this machine
Input       histogram/
Measuring   speed.py and memory.py (with histories.py) add steps to a plan.py, and parts.py
            joins them. boots.py has a guest replay the plan; its answers become rows.py.
Reporting   report.py, from speed_report.py, targets.py and memory_report.py; chart.py,
            ports_report.py and send_report.py
The floor   floor.py runs cases.py in a guest.py, and floor_report.py judges them
"""
