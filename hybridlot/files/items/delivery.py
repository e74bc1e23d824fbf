"""The one field that is a word."""

import numpy as np
import pandas as pd

from hybridlot.files.grid.sheet import Sheet, as_text
from hybridlot.files.instructions import flag
from hybridlot.files.items.doubts import passing_warning
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.numbers import Placeholder, placeholder_in
from hybridlot.files.vocabulary.synonyms import delivery_in
from hybridlot.formulations.checks import choice_complaint
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import DELIVERIES


def read_delivery(
    sources: list[Source], defaults: list[Source], sheet: Sheet
) -> tuple[pd.Series | None, list[Source]]:
    """Each item's delivery, if any is stated, and the column that was read for it."""
    words: list[str | None] | None = None
    read: list[Source] = []
    for source in sorted(sources, key=lambda each: (not each.is_instructed, each.is_tentative)):
        if read:
            sheet.notes.append(
                f"{source.column.label} is not read, as {read[0].column.label} gives delivery"
            )
        elif (words := _words_in(source, sheet)) is not None:
            read = [source]
            if source.column.header != "delivery":
                sheet.notes.append(f"{source.column.label} is read as delivery")
    for default in defaults:
        setting = flag("set", f"{default.handle}={default.typed(0)}")
        if (word := delivery_in(default.typed(0))) is None:
            complaint = choice_complaint("delivery", default.typed(0), DELIVERIES)
            raise InputError(f"{setting}: {complaint}")
        words = words or [None] * len(sheet.places)
        if count := words.count(None):
            sheet.notes.append(f"{setting} fills {count:,} empty cell{'s' * (count > 1)}")
        else:
            sheet.warnings.append(f"{setting} changes nothing, as no delivery is empty")
        words = [each or word for each in words]
    return None if words is None else pd.Series(words, dtype=object), read


def _words_in(source: Source, sheet: Sheet) -> list[str | None] | None:
    """None for a column that is about something else, such as weekdays."""
    texts = list(map(as_text, source.column.cells.tolist()))
    meant = {
        text: delivery_in(text) or text
        for text in dict.fromkeys(texts)
        if text and placeholder_in(text) is not Placeholder.NOTHING
    }
    foreign = [text for text, word in meant.items() if word not in DELIVERIES]
    if not foreign or (len(foreign) < len(meant) and not source.is_tentative):
        return [meant.get(text) for text in texts]  # a wrong word fails its own row
    place = sheet.places[int(np.argmax([text == foreign[0] for text in texts]))]
    if source.is_instructed:
        complaint = choice_complaint("delivery", foreign[0], DELIVERIES)
        raise InputError(f"{place}, {source.column.label}: {complaint}")
    doubt = (
        f"{place} has {foreign[0]!r}, and delivery is {' or '.join(DELIVERIES)}. To make every "
        f"item to stock, give {flag('set', 'delivery=continuous')}"
    )
    sheet.warnings.append(passing_warning(source, doubt))
    return None
