"""The limits on what is said that several modules share, or that a user may want to know.

They are not all the limits: any other stands in the module that applies it. Each has its source beside it.
"Measured" means in benchmarks/. A rule of thumb has been tried on the public data, and no more.
"""

LEVEL = 0.95  # convention: of every band behind a finding
RISK = 0.05  # convention: of every test
ASIDE_RISK = 0.01  # convention: of a test that nobody asked for, and that is made of many columns
# Rules of thumb: a smaller change in the spread, or in a lead, is not named however sure it is.
LEAST_CHANGE = 0.02
LEAST_LEAD_CHANGE = 0.05
ENTRY_RISK = 0.01  # measured: under a condition of entry, errors are far from normal and 5% would be 15%

# The fewest subjects. They differ because each task estimates more than the one before.
SUBJECTS_ACROSS = 5  # rule of thumb: followed from one time to another, or nothing is said of a lead
SUBJECTS_IN_GROUP = 8  # rule of thumb: twice the four components that a local fit keeps at least
SUBJECTS_FOR_REFERENCE = 10  # with two observations; measured: with 12, the reference fit keeps its risk
SUBJECTS_COMPLETE = 15  # rule of thumb: three for each of up to five terms, for step-valued data
SUBJECTS_FOR_CURVES = 20  # measured: the error of β is 2 times that of 200 subjects with 40, 5 times with 12
SUBJECTS_FOR_LIMIT = 30  # convention: for what rests on a normal limit alone, as a score test or a percentile

# The fewest points of a typical subject.
POINTS_FOR_LINEARITY = 3  # theory: two leave no contrast over time once a subject's own level is taken out
POINTS_FOR_ORDER_2 = 15  # rule of thumb: with fewer, the second derivative is mostly the prior's
POINTS_DENSE = 20  # convention: the line between sparse and dense functional data

# Shares of the window. Rules of thumb: an estimate's variance grows fast within a bandwidth of either end.
EDGE = 0.05  # what happens only this near an end is not named
FIRM = 0.1  # sizes and extremes are quoted only this far from the ends
WIDE_GAP = 0.15  # without observations: more than the usual bandwidth, so the curves there are interpolated
FRAGMENT = 0.7  # if no subject is followed for longer, the covariance of distant times is extrapolated
NOTICEABLE = 0.15  # a change in what is asserted that a reader would notice

# Shares of the subjects, or of their variation. Rules of thumb.
COMPLETE = 0.9  # are seen in both the first and the last quarter of the window: there is no drop-out
DROP_OUT = 0.5  # leave or enter late: who remains may then be what a finding describes
DECISIVE = 0.4  # of β's variance or of all variation is one subject's: the reference fit is tried without it
POOLING = 0.15  # of a change in variance is due to the means of some groups: that is pointed out
FAINT = 0.1  # var X over σ²: below it, 9 of 10 parts of any difference between subjects are noise
MANY_ROWS_LOST = 0.04  # of the rows are dropped or merged: a warning says so

# By how much a curve must miss the table's own figures, beyond chance, to contradict them. Rules of thumb.
MEAN_MISS = 0.03  # of the range of the means: about what can be seen in a plot
SPREAD_MISS = 0.15  # in the logarithm of a standard deviation
R2_MISS = 0.25  # above the highest that two nearby visits give
NEGLIGIBLE_SPEED = 1e-3  # of the largest var X': where speeds differ less, no share of them matters
