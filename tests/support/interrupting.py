"""Progress callbacks that press Ctrl-C."""


def interrupt_at(stage, done=None):
    """When the stage has done so many, or at its first report."""

    def progress(now, so_far, _total):
        if now == stage and done in (None, so_far):
            raise KeyboardInterrupt

    return progress


class InterruptAtReport:
    """At the report of this number, from 0, whatever its stage."""

    def __init__(self, number):
        self.number, self.reports = number, 0

    def __call__(self, *_):
        self.reports += 1
        if self.reports == self.number + 1:
            raise KeyboardInterrupt
