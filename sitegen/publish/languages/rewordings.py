"""What the pages and files of an atlas say in place of "counts" and "cases", where its values are neither."""

from sitegen.publish.languages.language import N_

FOR_OTHER_KINDS = (
    ("too few cases", N_("too low to tell")),
    ("Too few cases", N_("Too low to tell")),
    ("Not estimated: too few cases", N_("Not estimated: too low to tell")),
    (
        "%(place)s: too few %(measure)s on record to estimate R %(when)s.",
        N_("%(place)s: too little to go on to estimate R %(when)s."),
    ),
    (
        "%(place)s: the counts were too incomplete to tell the trend of %(measure)s %(when)s.",
        N_("%(place)s: the data were too incomplete to tell the trend of %(measure)s %(when)s."),
    ),
    (
        "%(when)s, %(measure)s were declining or likely declining in %(down)s of the %(all)s; in %(doubts)s, the "
        "counts were too incomplete to tell.",
        N_(
            "%(when)s, %(measure)s were declining or likely declining in %(down)s of the %(all)s; in %(doubts)s, the "
            "data were too incomplete to tell."
        ),
    ),
    (
        "The counts were too incomplete to tell the trend of %(measure)s in %(doubts)s of the %(all)s %(when)s.",
        N_("The data were too incomplete to tell the trend of %(measure)s in %(doubts)s of the %(all)s %(when)s."),
    ),
    ("unusual count", N_("unusual value")),
    ("in doubt: counts unfinished", N_("in doubt: data unfinished")),
    ("provisional; some counts look unfinished", N_("provisional; some data look unfinished")),
    ("The counts look unfinished, so R may read low", N_("The data look unfinished, so R may read low")),
    (
        "The latest counts look unfinished, so R may read low.",
        N_("The latest data look unfinished, so R may read low."),
    ),
    (
        "The latest counts look unfinished in %(some)s of the %(all)s %(units)s, so R may read low there.",
        N_("The latest data look unfinished in %(some)s of the %(all)s %(units)s, so R may read low there."),
    ),
    (
        "The latest counts look unfinished in %(places)s, so R may read low there.",
        N_("The latest data look unfinished in %(places)s, so R may read low there."),
    ),
    (
        "No count is corrected for reporting delay, which is not known.",
        N_("No value is corrected for reporting delay, which is not known."),
    ),
    (
        "No count is corrected, because the counts show no reporting delay.",
        N_("No value needs a correction for reporting delay."),
    ),
    (
        "Counts are corrected for late reports: overall, the last week usually holds %(share)s of its final count.",
        N_("Values are corrected for late reports: overall, the last week usually holds %(share)s of its final value."),
    ),
    (
        "Counts are corrected for late reports: overall, the last day usually holds %(share)s of its final count.",
        N_("Values are corrected for late reports: overall, the last day usually holds %(share)s of its final value."),
    ),
    (
        "This is an earlier date, as estimated from all the counts known now.",
        N_("This is an earlier date, as estimated from all the data known now."),
    ),
    (
        "R is estimated from reported counts, and trails infections.",
        N_("R is estimated from reported data, and trails infections."),
    ),
    ("Charts of R and of the counts", N_("Charts of R and of the data")),
    (
        "Charts of R and of the counts. The arrow keys read out each date.",
        N_("Charts of R and of the data. The arrow keys read out each date."),
    ),
    (
        "No forecast is shown, because there are too few past counts to test one on.",
        N_("No forecast is shown, because there are too few past data to test one on."),
    ),
    (
        "No forecast is shown, because the recent counts are too few or look unfinished.",
        N_("No forecast is shown, because the recent data are too few or look unfinished."),
    ),
    (
        "No forecast is shown, because the latest counts look unfinished.",
        N_("No forecast is shown, because the latest data look unfinished."),
    ),
    (
        "No forecast is shown, because there are too few recent counts.",
        N_("No forecast is shown, because there are too few recent data."),
    ),
    (
        "Too few published forecasts can be scored yet, so these were made in hindsight, from dates in the last "
        "half year of counts.",
        N_(
            "Too few published forecasts can be scored yet, so these were made in hindsight, from dates in the last "
            "half year of data."
        ),
    ),
    (
        "Where earlier releases were not kept, a replay starts from today's counts, which flatters a source that "
        "revises its counts.",
        N_(
            "Where earlier releases were not kept, a replay starts from today's data, which flatters a source that "
            "revises them."
        ),
    ),
    (
        "<strong>Replay.</strong> These are today's counts, cut off at %(date)s. The source keeps no past releases, so "
        "they include later reports and corrections.",
        N_(
            "<strong>Replay.</strong> These are today's data, cut off at %(date)s. The source keeps no past releases, "
            "so they include later reports and corrections."
        ),
    ),
    ("Forecast total: about %(count)s", N_("Forecast: about %(count)s")),
    ("Weekly totals, as forecast from data to %(date)s", N_("Weekly values, as forecast from data to %(date)s")),
    (
        "<code>forecast.csv</code> has the totals of the four weeks after %(date)s, as forecast from the counts to"
        " that date. A territory with no forecast has no rows.",
        N_(
            "<code>forecast.csv</code> has the four weeks after %(date)s, as forecast from the data to that date. A "
            "territory with no forecast has no rows."
        ),
    ),
    (
        "the totals of the four weeks after %(date)s, as forecast from the counts to that date",
        N_("the four weeks after %(date)s, as forecast from the data to that date"),
    ),
    (
        "The day of the count. A weekly row describes the whole week that its count covers.",
        N_("The day of the value. A weekly row describes the seven days that end on it."),
    ),
    (
        "New cases as reported, negative for a correction. Empty where nothing was reported, or where it is "
        "suppressed.",
        N_(
            "The value as reported, in the source's own unit. Replicates are averaged, and a sample in which nothing "
            "was detected is 0."
        ),
    ),
    (
        "The count without the effects of reporting: weekdays, batches, backlogs.",
        N_("The value without the effects of reporting: weekdays, batches, spikes."),
    ),
    ("The count less the denoised count.", N_("The value less the denoised value.")),
    (
        "The count once reporting is complete. It equals the count where nothing more is expected or the delay is "
        "not known. Empty where there is no count, or too little of it is known.",
        N_("The value once reporting is complete. Empty where there is none, or too little of it is known."),
    ),
    (
        "The lower end of the 95% interval of the expected count.",
        N_("The lower end of the 95% interval of the expected value."),
    ),
    (
        "The total of the seven days, once reporting is complete.",
        N_("The total of the seven days for a rate, and otherwise their mean, in the source's own unit."),
    ),
    ("The last of the seven days whose total is forecast.", N_("The last of the seven days that are forecast.")),
)
