"""The constants that steer the search, each with its reason. None of them enters a bound.

Gaps are in units of epsilon, the gap that the run must close, unless they say otherwise.
"""

from __future__ import annotations

# --- The master
GROUPS = 16  # with more, a sweep's cuts cost the master more than they save it
GROUPS_UP_TO = 64  # scenarios. Shards are fair samples, so past this the groups' cuts are alike
MASTER_GAP = 0.02  # small, so that a master solved by HiGHS leaves the gap to the scenarios
RESTART_UNTIL = 500  # cuts. Early branches make a poor tree; a large one is too dear to lose
KEPT_CUTS = 2000  # once there are twice as many, since each node scans them all
WORK_BETWEEN_POLLS = 2e7  # multiplications: some hundredths of a second
PIVOTS_OF_A_NODE = 20
NODES_MEANWHILE = 4  # between two looks at the workers
MASTER_SECONDS = 2.0  # for HiGHS, at first. Its best design by then will do
RETRY_GROWTH = 1.5  # of the time allowed, or waited, after an attempt that was not enough

# --- Turns. The search with the best bound has the weight 1
HELP_AFTER, HELP_AFTER_SWEEPS = 0.3, 40  # seconds and sweeps. Easy problems end before their sum
FEW_SCENARIOS_SHARE = 0.2  # of those sweeps, where it is not the scenarios that make them long
STRUGGLING_LOSERS = 15  # designs that passed the relaxation and lost
STRUGGLING_GAP = 0.05  # between the master's bound and the best design's relaxation
STRUGGLING_SWEEPS = 1000
UNNEEDED_SHARE = 0.02  # of their weights, while the master's search does not struggle
LEAST_CREDIT = 0.3  # of a turn, for a part to take it
FULL_HELP_AFTER, FULL_HELP_GAP = 4.0, 0.5  # seconds; or at once, with this much of that gap
TURN_SHARE, TURN = 0.03, (0.05, 1.0)  # of the time so far, within these seconds
MOST_TURNS_SAVED = 20  # so that one long step does not hand the run to the other parts
SHORTEST_TURN = 1e-3  # seconds, so that a part with nothing to do uses up its credit
TRAILING_WEIGHT = 0.1  # a search that is behind may yet close the gap
CLOSE_BEHIND = 0.2  # of the gap: a bound this near the best counts as level with it
GUESSED_GAP = 0.1  # of the bound, while there is no incumbent
TRIAL_SECONDS, TRIAL_SWEEPS = 2.0, 100  # that a relaxator gets before it is judged by its bound
LONGEST_STEP = 2.0  # seconds for which a step of the search may keep a better design waiting

# --- Wait and see
MOST_TREES = 20_000  # scenarios. With more, no tree gets past its root
WAIT_AND_SEE_GAP = 0.5  # so that, with one scenario, its bound closes the gap
LARGE_GAIN, HEURISTICS_FIRST = 0.005, 1.5  # of the objective; the seconds that it then waits
TRYING_SHARE = 0.1  # of a turn, for the designs that it has found

# --- The extensive form
EXTENSIVE_ENTRIES, SCIP_ENTRIES = 3e6, 2e5  # past these, memory or the root is too much
CHAMPION_WEIGHT = 2.0  # leaves a core to HiGHS on a few large linear scenarios
EXTENSIVE_GAP = 0.8  # leaves room for the solver's margin
EXTENSIVE_AFTER_SWEEPS = 5  # for a linear problem, where HiGHS is seldom far behind
ROOT_SECONDS = (6.0, 30.0)  # for which a solver runs freely, with a bound and without one
NONLINEAR_TRIAL_WEIGHT = 0.3  # the kernel usually does better

# --- Samples
SAMPLE_ENTRIES, MOST_IN_A_SAMPLE = 2e4, 8  # what is solved in some seconds
INFEASIBLE_IN_A_SAMPLE = 4  # for each scenario that is drawn
SAMPLES_AFTER_SWEEPS = 10
SAMPLE_SECONDS, SAMPLES_PATIENCE = 1.0, 6.0  # for the first sample; for all, without a success

# --- Scenario generation
GENERATION_FROM = 3  # scenarios. With no more, the extensive form is as small
GENERATION_WEIGHT = 2.0
RATING_NODES, SUSPECT_NODES = 2, 100  # to rank a scenario; to look for its point under a design

# --- Strengthened no-good cuts
NO_GOODS_AFTER = 3  # designs that passed the relaxation and were infeasible
NO_GOODS_SHARE = 0.5  # of all time

# --- Cuts at fractional designs
WARM_UP_AFTER = 60  # designs. Easy problems end before, and would only pay for it
WARM_UP_SWEEPS = 30  # or once the master has cost as much as this many sweeps
SWEEPS_OF_PATIENCE = 2  # afterwards, the master's effort between two cuts
PIVOTS_OF_A_SWEEP = 100  # what its messages cost, beside the scenarios' own pivots
WARM_UP_ROUNDS = 10  # for each binary, at most
WARM_UP_PROGRESS = 3.0  # a round that gains less has stalled
STALLS_OF_THE_CENTRE = 3  # then the centre is given up, and cuts are taken at the root's solution
STALLS_OF_WARM_UP = 6

# --- Lifted cuts
LIFT_AFTER = 6  # designs that passed the relaxation and lost in truth
LIFT_NODES = 60
LIFT_SHARE = 1 / 3  # of all work. Lifting saves an enumeration, or nothing
LIFT_NODE_COST = 0.25  # of a relaxation, as a first guess

# --- Heuristics
# A design's value can cost several sweeps, so a search that ends sooner than this is not held up.
FIRST_INCUMBENT_SWEEPS = 30
LAST_INCUMBENT_SWEEPS = 3  # before the time limit: what a first point in each scenario may take
LONG_SWEEP, CHEAP_SWEEPS = 0.1, 1.2  # seconds; what the first design's value may then cost
NEXT_INCUMBENT_AFTER = 4.0  # times the last wait
POOR_INCUMBENT = 0.1  # the share by which a waiting design's bound must beat it, to be tried
EVERYTHING_AFTER, FULLEST_GAP = 5, 0.1  # infeasible designs; a share of the binaries
HEURISTIC_WEIGHT = 4.0  # an incumbent is worth more to a user than a bound, and prunes as well
HEURISTIC_PATIENCE = 2.0  # seconds, and twice what its last success took, before it trails
POLISH_WEIGHT = 0.2
SPREADING_GAP, SPREADING_NOISE = 0.01, 0.25  # below this gap it stops; of the logarithms of prices
SPREADING_STEPS, SPREADING_SHARES = 16, (0.85, 0.96)  # of a part's cap, that each step leaves
THRESHOLD_GAIN = 0.05  # for which a design is valued again
OUT_OF_TURN_AFTER = 40  # designs, and again whenever their number doubles
DIVE_SPACING, DIVE_GROWTH = 100, 1.3  # in stalls of the master, so dives get a falling share

# --- The evaluator
HEURISTIC_NODES = (100, 500, 2500)  # of a design's first short search, and of those that follow
PROBE_FROM = 128  # scenarios. With fewer, a sample is most of the sweep
SAMPLE_SHARE, SAMPLE_LIMITS = 1 / 40, (32, 1024)
FINAL_GAP = 0.9  # leaves a tenth for the incumbent's value to move
FINEST_GAP = 0.2  # for a design that the final gap neither closed nor made the winner
FIRST_INCUMBENT_GAP = 10.0  # the first design evaluated is seldom the best
ROUGH_SHARE = 0.05  # of its bound, for a design of which only an incumbent is wanted
GUESSED_LOSS_SHARE = 0.3  # of the way from its bound to the cutoff, for a design with no estimate
ESTIMATED_LOSS_SHARE = 0.7  # of the margin by which it should lose, which leaves room for error
DEEPENED_MARGIN, DEEPENED_GAP = 0.6, 0.3  # of that margin: for unlikely scenarios; for the gaps
TIGHTENING = 0.25  # from one sweep of a design to its next
FINEST_SHARE = 1e-9  # of the objective. Below this, rounding takes over

# --- Boxes, for a continuous first stage
BOX_GROUPS, PRICED_GROUPS = 32, 1024  # a group shares its prices, so these are best apart
CUTS_OF_A_GROUP, CUTS_OF_A_SIZE = 3, 10  # that are kept, once there are twice as many
MOST_IN_A_BOX_TREE, SWEEPS_OF_A_BOX_TREE = 600, 4  # columns; its effort before a fractional cut
RELAXED_GAP, SIZED_GAP, PRICED_GAP = 0.3, 0.3, 0.15  # of the cuts, a design's value and the prices
RELAXED_SHARE, PRICED_SHARE = 0.02, 0.05  # of a box's gap, if that is more
IDLE_ROUNDS = 10  # of cuts that leave the bound alone, and four more for each column
RANGED_SCENARIOS, SIZE_ABOVE_TYPICAL = 50, 300.0
REACH, MOST_REACH = 10.0, 1e20  # typical values that stand in for a missing bound; their growth
LARGEST_INTEGER, FAINT_SLOPE = 2.0**20, 1e-5  # in size; of the largest term of its row
IDLE_REACHES = 3  # that gain nothing, before an open range counts as flat
OPEN_MERIT = 1e-5  # so that the bounded variables are split first
MARGINS, MARGIN_GROWTH = (1e-7, 1e-2), 4.0  # of a step inward from the feasibility cuts
PRICES_PAY, PRICES_MEMORY, PRICES_RETRIED_EVERY = 0.1, 0.5, 10  # a share of a box's gap
FIRST_STRIDE, MOST_STRIDE, STRIDE_GROWTH = 0.4, 30.0, (0.4, 1.5)  # of the prices' steps
DEAR_SWEEP = 2.5  # times the usual pivots
TIMID_HOPE = 0.3  # of a box's gap: a step that promises less is made longer
CHOICES_OF_A_GROUP, IDLE_STEPS = 30, 4  # designs that steer the steps; steps that may gain little
PRICE_ALL_AFTER, PRICE_ALL_GROWTH = (
    3,
    3,
)  # boxes of binaries, after which all the rest are priced as one
TRIED_QUANTILES = (1.0, 0.9)  # of the scenarios' own designs
MOST_TO_TIGHTEN = 2e4  # variables times cuts. Each costs two LPs
WIDTH_MERIT = 0.02  # so that a wide range is split in the end, even if the scenarios agree on it
LEAST_PART, FINEST_BOX = 0.2, 1e-9  # of a range that is split; of its values, where splitting ends

# --- Sweeps
LIKELIEST_FIRST_UP_TO = 4  # scenarios in a shard. Larger shards all weigh about the same
SECONDS_OF_A_SCENARIO = 1e-4  # until a sweep has been timed
PACE_KNOWN = 0.25  # of a sweep's budget, after which its end can be foreseen
PACE_WEIGHT = 0.3  # of the last sweep, in the running mean of their cost
TANGENT_PROGRESS = 0.1  # of a scenario's gap: a round of tangents that gains less is the last
CHUNK_SECONDS = 0.04  # between a worker's looks at the coordinator
CHUNK_GROWTH = 4  # so that one quick scenario cannot make a chunk take minutes
AGGREGATE, AGGREGATES_FROM = 32, 2000  # scenarios. With fewer, a sweep costs just its message
AGGREGATES_ON_TRIAL = 6  # designs that need their own scenarios after all
MOST_MISLED = 3  # designs that went on without those, and then lost or were infeasible

# --- Many ranks
REPORT_SECONDS_EACH = 0.02  # for each worker, so that rank 0 gets 50 early reports a second
LEAST_REPORT_SECONDS, MOST_REPORT_SECONDS = 0.25, 10.0
FEW_WORKERS, FAILURE_DELAY = 4, 3e-4  # who report at once; seconds for each doubling of the rest
MOST_SUMMED, LEAST_FILED = 2**15, 2**21  # numbers of recourse that go in a sum; in workers' files
MOST_COPIED = 3e6  # entries of the scenarios that every worker gets
SUBTREES_APART = 1.0  # in their bounds, before one gives nodes to another
SPARE_FOR_A_HEURISTIC, MOST_TRIED = 4, 3  # spare workers; their designs that one turn values
WASTED_SECONDS, WASTED_SHARE = 1.0, 0.1  # on the slowest worker, before the shards are dealt anew
SHARDS_TO_DEAL = 16  # for each worker
