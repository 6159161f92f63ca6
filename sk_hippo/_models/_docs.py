"""The parts of the docstrings that all one-line models share."""

from typing import TypeVar

Class = TypeVar("Class", bound=type)

_PARTS = {
    "input": """Series may have any lengths, timestamps, gaps, units and empty channels, and need
    no scaler, imputer or tuning. So may the events of an `EventCollection`. A DataFrame may hold
    any number of columns of series and of events, as from their ``to_frame``. Its plain columns are
    static inputs: numbers, booleans, dates, text or categories.

    Several members learn from different features. Their predictions of held-out training series
    calibrate them, and decide their weights.""",
    "members": """members : "auto" or list, default="auto"
        The learners to pool. ``"auto"`` tries those of ours that suit the data, and keeps those
        that earn a weight. A list may hold ``"auto"``, the following names, and
        ``(name, estimator)`` pairs: any scikit-learn estimator or pipeline that reads X as given.

        - ``"ridge"``: on multiscale features of the series, its changes and its spectrum.
        - ``"shapelets"``: a ridge on distances to short pieces of the training series, and on
          counts of local shapes.
        - ``"kernel_ridge"``, ``"forest"`` and ``"boosting"``: on the named features of series and
          of events.
        - ``"linear"``: a penalised linear model on the most basic of those.
        - ``"kinds"``: a ridge on the counts of every kind of event.
        - ``"sums"``: a linear model on the events' counts and sums as they are.
    cv : int, splitter, list of splits or None, default=None
        How series are held out: a number of folds, or a splitter such as ``TimeSeriesSplit``.
        None is five stratified folds (ten below 60 series), of which only so many are used as hold
        out 1,500 series, and at least two.
    clock : {"cycles", "absolute", None}, default="cycles"
        What the model may know of when a series lies. None: nothing. ``"cycles"``: for dates, the
        hour and the weekday in the data's own zone. ``"absolute"``: also the times themselves.
        That is right where time is an age or a season, and leaks where the classes were recorded
        in different periods.""",
    "settings": """channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them.
    random_state : int, RandomState, Generator or None, default=None
        Decides the random features, the trees, the folds, and members that have no seed.
    n_jobs : int or None, default=None
        The number of threads; -1 uses all cores. It does not change the result. During `fit`,
        BLAS is held to one thread.
    verbose : bool, default=False
        Show a progress bar for `fit` on standard error.""",
    "attributes": """scores_ : pandas DataFrame
        For each member that was tried and for ``"pooled"``: the held-out ``loss``, the held-out
        ``score`` as `score` defines it, and the ``weight``.
    weights_ : pandas Series
        The weight of each member; they sum to 1. One that ``"auto"`` has left out has 0.
    named_members_ : Bunch
        The fitted clones of the ``(name, estimator)`` members.
    importances_ : pandas Series
        The share of each channel, column of events, static column and ``clock`` in what the trees'
        splits gained on held-out series; they sum to 1. Only if ``"forest"`` or ``"boosting"``
        was tried, or one channel is all there is.
    n_channels_ : int
        The number of channels of series.
    channels_ : list or None
        Their names, if they had any.
    n_features_in_ : int
        The number of columns, if X was 2-D. Later series may have another length.
    feature_names_in_ : ndarray of str
        Their names, if X was a DataFrame with text as column names.""",
}


def documented(cls: Class) -> Class:
    """Fill in the shared parts. From Python 3.13 on, docstrings come without their indentation."""
    if cls.__doc__:
        indent = "\n    " if "\n    Parameters" in cls.__doc__ else "\n"
        cls.__doc__ = cls.__doc__.format(
            **{k: x.replace("\n    ", indent) for k, x in _PARTS.items()}
        )
    return cls
