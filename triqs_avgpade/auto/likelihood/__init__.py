"""From a channel to the small least-squares problem that every member solves.

channel → observations (bins of real numbers) → their hidden errors → `Data`
"""
