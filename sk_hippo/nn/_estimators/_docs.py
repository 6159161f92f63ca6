"""The parts of the docstring that both estimators share."""

from typing import TypeVar

Class = TypeVar("Class", bound=type)

_PARAMETERS = """\
cell : str, Measure or list of these, default="legs"
        A measure: ``"legs"``, ``"legt"``, ``"lagt"``, ``"fourier"``, ``"fru"``, ``"chebyshev"``,
        ``"random"`` or an object. Or a baseline: ``"lmu"``, ``"rnn"``, ``"mgu"``, ``"gru"``,
        ``"lstm"``, ``"exprnn"``, ``"gru-d"``, ``"ode-rnn"``, ``"ncde"``. A list has one per layer.
    hidden_size : int, default=64
        The size of the hidden state.
    n_coefs : int, default=None
        Coefficients per signal. None is `hidden_size`, but 4 for the unstable ``"chebyshev"`` if
        that is above 8.
    timescale : float or duration, default=None
        The window or decay time, in the unit of time or like ``"6h"``. None is the longest
        training span of each column. LegS and the cells without a memory ignore it, with a warning.
    method : {"bilinear", "zoh", "backward", "forward"} or float, default="bilinear"
        The discretisation. A float is the α of the generalised bilinear transform.
    num_layers : int, default=1
        The number of layers, if `cell` is not a list.
    feedback : bool, default=True
        Whether the hidden state is written to the memory too, or only the input.
    n_signals : int, default=1
        The number of signals that a layer writes, each to a memory of its own.
    hidden_to_hidden : bool, default=False
        Let the gate and the candidate see the hidden state, as in the paper's equation.
    dropout : float, default=0.0
        The share dropped in training after the embedding and after every layer.
    target_steps : None, "all" or int, default=None
        None takes one target per series, ``"all"`` one per step, and an integer one for each of
        that many last steps. A step is a time at which any channel is observed, or an event.
    n_tokens : int, default=None
        If set, series are token numbers below it, and pass through a learnt embedding.
    embedding_size : int, default=32
        The size of that embedding, and of the one for the kinds of events.
    standardize : bool, default=True
        Scale each channel to mean 0 and variance 1 on the training data. Static columns and the
        values of events are scaled in any case.
    channels_first : bool, default=False
        Read arrays as (channel, time) rather than (time, channel).
    max_epochs : int, default=50
        The number of passes over the training data.
    lr : float, default=0.01
        The learning rate at its peak. The weights that feed the state back in ``"lmu"`` and
        ``"ode-rnn"`` learn at this rate over their number of inputs.
    batch_size : int, default=32
        The most series in a batch; -1 takes all.
    bptt_steps : int, default=None
        With ``target_steps="all"``, update the weights after every so many steps and carry the
        state on (truncated backpropagation through time). Few long series then train much faster.
    lr_schedule : {"one-cycle", "constant"}, default="one-cycle"
        A cycle lasts `max_epochs`: it rises for a tenth, then falls to 0 as a cosine. An
        ``LRScheduler`` among the `callbacks` replaces it.
    max_grad_norm : float or None, default=1.0
        The norm to which the gradient is clipped.
    early_stopping : bool, default=False
        Stop when the validation loss no longer falls, and keep the best epoch's weights.
    validation_fraction : float, default=0.1
        The share of series, or of groups, held out for `early_stopping`, unless `train_split` is
        given.
    n_iter_no_change : int, default=10
        The epochs without improvement after which `early_stopping` stops.
    bfloat16 : bool, default=False
        Take the large matrix products in bfloat16. This is faster only on processors that have
        instructions for it, and far slower on others.
    recompute : bool or "auto", default="auto"
        Recompute steps in the backward pass instead of keeping them. ``"auto"`` does so when a
        batch would keep over about 0.5 GB.
    random_state : int, RandomState or None, default=None
        Fixes the initial weights, the batches, dropout and the validation split.
    verbose : int, default=0
        1 prints a line for every epoch.
    train_split : callable or None, default=None
        skorch's validation split, such as ``skorch.dataset.ValidSplit(0.2)``, or
        ``skorch.helper.predefined_split((X_valid, y_valid))``.
    optimizer : torch optimizer class, default=torch.optim.Adam
        ``optimizer__weight_decay`` and the like reach its parameters.\
"""

_ATTRIBUTES = """\
module_ : torch.nn.Module
        The network. ``module_.rnn`` is its `HiPPORNN`; with several, the first.
    history : skorch.history.History
        The losses of every epoch and batch.
    timescale_ : float
        The timescale, in the unit of time; with several, that of ``module_.rnn``.
    n_iter_ : int
        The number of epochs trained so far.\
"""


def with_shared_docs(cls: Class) -> Class:
    """Fill in the docstring, which has lost its indentation from Python 3.13 on."""
    if cls.__doc__:
        indented = "\n    Parameters" in cls.__doc__
        for name, text in ("parameters", _PARAMETERS), ("attributes", _ATTRIBUTES):
            text = text if indented else text.replace("\n    ", "\n")
            cls.__doc__ = cls.__doc__.replace(f"%({name})s", text)
    return cls
