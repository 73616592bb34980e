"""Bias files of any kind, known by their content."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion.formats.bias_sinex import sinex_biases
from navfusion.formats.differential_biases import (
    Difference,
    dcb_differences,
    ionex_differences,
    on_clock_datum,
)
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.ifcb import inter_frequency_clocks
from navfusion.formats.kinds import BIASES
from navfusion.formats.product_fields import wrong_kind
from navfusion.records.biases import Biases, InterFrequencyClocks, ObservableBiases
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes


def read_biases(paths: Sequence[Path], notes: Notes) -> Biases:
    """Bias-SINEX, CODE's DCB files, IFCB files, and IONEX, which need not hold biases.

    Differences between codes serve only satellites without observable-specific code biases, as the two kinds
    need not share a datum.
    """
    observables, inter_frequency = [ObservableBiases.of()], [InterFrequencyClocks.empty()]
    differences: list[Difference] = []
    for lines in map(Lines.read, paths):
        title = lines.text(0)
        if "IONEX VERSION" in title:
            differences += ionex_differences(lines)
            continue
        if title.startswith("%=BIA"):
            absolute, relative = sinex_biases(lines, notes)
            observables.append(absolute)
            count = len(absolute) + len(relative)
        elif " DCB " in title:
            relative = dcb_differences(lines, notes)
            count = len(relative)
        elif title.startswith("%") and "IFCB" in title:
            inter_frequency.append(inter_frequency_clocks(lines, notes))
            relative, count = [], len(inter_frequency[-1])
        else:
            raise wrong_kind(lines, "Bias-SINEX, DCB, IONEX or IFCB", "biases")
        if not count:
            raise InputError("holds no satellite's bias", "Check `gnss.biases`.", file=lines.path)
        differences += relative
    given = ObservableBiases.joined(observables)
    served = set(given.satellite[np.char.startswith(given.observable, "C")].tolist())
    needed = [difference for difference in differences if difference.satellite not in served]
    notes.count("biases", "skipped: a difference beside absolute biases", len(differences) - len(needed))
    return Biases(given.joined([given, on_clock_datum(needed)]), InterFrequencyClocks.joined(inter_frequency))


def _recognises(sample: Sample) -> object:
    return re.match(r"%=BIA|%.*IFCB|.* DCB .*\n-{20}", sample.text)


FORMAT = Format("Bias-SINEX, DCB or IFCB", _recognises, {BIASES: OfPaths(read_biases)})
