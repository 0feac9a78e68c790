"""Parses lines of delimited fields. Edge lists, Matrix Market and DIMACS are dialects of it.

A label is an integer only if it is spelt as one would print it, so that "007" and "+7" stay text
and any integer label can later be turned back into its very text. Among `whole_labels`,
"7.0" is 7.
"""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport INT64_MAX, INT64_MIN
from libc.string cimport memchr, memcmp, memset, strlen

from streammst._edges cimport spell_signed
from streammst.readers.text._calls cimport *

cdef extern from "streammst/readers/text/plain.h" nogil:
    ctypedef struct Progress:
        const uint8_t* place
        int64_t row, low, high
    bint has_fast_lane()
    Progress fast_lane(Progress at, const uint8_t* end, uint8_t delimiter, int width, int64_t** columns, int* ends)

cdef extern from "streammst/readers/text/split.h" nogil:
    enum: MOST_SPLIT_FIELDS, SPLIT_ROOM
    int split_line(
        const uint8_t* line, const uint8_t* end, uint8_t delimiter, int wanted, int32_t* stops, const uint8_t** line_end
    )

cdef enum:
    BLANK = 1     # is trimmed from a field
    STOP = 2      # ends a field
    COMMENT = 4   # at the start of a line
    PREFIX = 8    # may be the whole first field
    NAME = 16     # may begin a name of a second header
    MAX_LABEL = 65535
    PADDING = 16
    OPEN_QUOTE = -1
    WANTS_TEXT = -2
    SCOPES = 4    # a record's fields are its source, target and weight, any other, and then the two scopes


cdef struct Shape:
    int fields
    int filled  # the number of fields up to the last that is not empty
    bint has_late_number


include "_fields.pxi"


def count_line_ends(const uint8_t[::1] text):
    """A bound on the number of lines: CR LF counts once."""
    cdef const uint8_t* data = &text[0]
    cdef Py_ssize_t size = text.shape[0] - 1, start = 0, count = 0, i
    cdef bint has_returns
    cdef uint8_t some
    with nogil:
        has_returns = memchr(data, c'\r', size) != NULL
        while start < size:  # a count of one byte lets the compiler take sixteen at a time
            some = 0
            if has_returns:
                for i in range(start, min(start + 240, size)):
                    some += (data[i] == c'\n') | ((data[i] == c'\r') & (data[i + 1] != c'\n'))
            else:
                for i in range(start, min(start + 240, size)):
                    some += data[i] == c'\n'
            start, count = start + 240, count + some
    return count


cdef inline void sight(Outcome* outcome, int kind, const uint8_t* text, const Field* field) noexcept nogil:
    if outcome.sights[kind].end == 0:
        outcome.sights[kind] = Place(outcome.lines, field.start - text, field.end - text)


cdef inline void sight_line(Outcome* outcome, int kind, int64_t start, int64_t end) noexcept nogil:
    if outcome.sights[kind].end == 0:
        outcome.sights[kind] = Place(outcome.lines, start, end)


cdef TextColumn* empty_columns(TextColumn* columns, uint8_t[:, ::1] data, int64_t[:, ::1] offsets):
    """Point two columns at the rows of `data` and `offsets`, and return them."""
    cdef int side
    for side in range(2):
        columns[side] = TextColumn(&data[side, 0], &offsets[side, 0])
        offsets[side, 0] = 0
    return columns


@cython.final
cdef class Parser:
    cdef uint8_t[256] classes
    cdef uint8_t delimiter, decimal
    cdef int source, target, weight, needed, most_fields
    cdef int source_scope, target_scope, last_of_ends
    cdef bint has_scopes, whole_scopes, watches_others
    cdef int usual_fields
    cdef uint64_t blank_fields  # a bit for each
    cdef int64_t vertices
    cdef bint spaced, has_prefix, real_weights, strict_quotes, whole_labels, has_missing, has_tuples
    cdef bint has_ends
    cdef int lane_tries, split_tries
    cdef bytes header_bytes, attribute_bytes, names_bytes
    cdef const char* header_names
    cdef const char* header
    cdef const char* attribute  # NULL unless the third field is a dict
    cdef Py_ssize_t header_size

    def __init__(self, dialect):
        """`dialect` is a `Dialect`."""
        self.delimiter = ord(dialect.delimiter)
        self.spaced = dialect.delimiter == " "
        self.strict_quotes = dialect.delimiter in ",;"
        self.decimal = ord(dialect.decimal or "\0")
        self.source, self.target = dialect.source, dialect.target
        self.weight = -1 if dialect.weight is None else dialect.weight
        self.source_scope, self.target_scope = dialect.scopes or (-1, -1)
        self.has_scopes = dialect.scopes is not None
        self.whole_scopes = dialect.whole_scopes
        self.last_of_ends = max(self.source, self.target, self.source_scope, self.target_scope)
        self.needed = max(self.last_of_ends, self.weight) + 1
        self.usual_fields = dialect.usual_fields or 0
        self.blank_fields = sum([2**number for number in dialect.blank_fields])
        self.watches_others = self.has_scopes or self.blank_fields != 0
        self.names_bytes = b"".join([name + b"\0" for pair in dialect.header_names for name in pair])
        self.header_names = self.names_bytes
        self.most_fields = dialect.most_fields or MAX_LINE
        self.vertices = -1 if dialect.vertices is None else dialect.vertices
        self.has_prefix, self.real_weights = bool(dialect.prefixes), dialect.real_weights
        self.header_bytes = dialect.header
        self.header, self.header_size = self.header_bytes, len(self.header_bytes)
        self.whole_labels, self.has_missing = dialect.whole_labels, dialect.has_missing
        self.has_tuples = dialect.has_tuples
        self.has_ends = dialect.has_ends
        if dialect.attribute is not None:
            self.attribute = self.attribute_bytes = dialect.attribute
        if dialect.vectors and has_fast_lane() and self.source != self.target and self.needed == 2 + (self.weight >= 0):
            self.lane_tries = 0 if self.has_prefix or self.real_weights or self.attribute or self.has_scopes else 8
        if dialect.vectors and has_fast_lane() and self.needed <= MOST_SPLIT_FIELDS and dialect.blanks == b" \t":
            self.split_tries = 0 if self.watches_others or self.attribute or self.has_tuples else 8
        cdef uint8_t byte
        for byte in dialect.blanks + b"\x1a":  # the last is what DOS ends a file with
            self.classes[byte] = BLANK | (STOP if self.spaced else 0)
        if not self.spaced:
            self.classes[self.delimiter] = STOP
        self.classes[c'\n'] = self.classes[c'\r'] = STOP
        for byte in dialect.comments:
            self.classes[byte] |= COMMENT
        for byte in dialect.prefixes:
            self.classes[byte] |= PREFIX
        for pair in dialect.header_names:
            for name in pair:
                for byte in name[:1] + name[:1].upper():
                    self.classes[byte] |= NAME

    cdef inline const uint8_t* skip_blanks(self, const uint8_t* place) noexcept nogil:
        while self.classes[place[0]] & BLANK:
            place += 1
        return place

    cdef inline const uint8_t* read_field(
        self, const uint8_t* place, const uint8_t* end, Field* field, int* fault, int64_t* breaks
    ) noexcept nogil:
        """Read the field that starts at `place`, and return the byte that ends it."""
        cdef uint64_t value = 0
        cdef const uint8_t* after = read_digits(place, &value)
        cdef int64_t inside = 0, step
        field.start, field.end, field.is_quoted = place, place, False
        if self.classes[after[0]] & STOP and 0 < after - place < 19 and (place[0] != c'0' or after - place == 1):
            field.end, field.is_integer, field.integer = after, True, value
            return after
        if place[0] == c'"':
            after, step = place + 1, 8
            while step == 8:
                step = plain_bytes(after)
                after += step
            while after < end and (after[0] != c'"' or after[1] == c'"'):
                inside += after[0] == c'\n' or (after[0] == c'\r' and after[1] != c'\n')
                after += 1 + (after[0] == c'"')
            if after >= end:
                fault[0] = OPEN_QUOTE
                return line_end(place)
            field.end = after
            after = after + 1 if self.spaced else self.skip_blanks(after + 1)
            if self.classes[after[0]] & STOP:
                field.start, field.is_quoted = place + 1, True
                breaks[0] += inside
                classify(field)
                return after
            if self.strict_quotes or inside:  # elsewhere quoting is optional, and this quote is text
                fault[0] = BAD_QUOTE
                return line_end(place)
            after = place
        elif place[0] == c'(' and self.has_tuples:
            after = skip_value(place + 1)
            while after[0] in b",:":
                after = skip_value(after + 1)
        after = skip_letters(after, self.delimiter)
        while not self.classes[after[0]] & STOP:
            after += 1
        field.end = after
        while field.end > place and self.classes[(field.end - 1)[0]] & BLANK:
            field.end -= 1
        classify(field)
        return after

    cdef inline const uint8_t* read_record(
        self, const uint8_t* place, const uint8_t* end, Field* fields, int* fault, Shape* shape, int64_t* breaks
    ) noexcept nogil:
        """Fill `fields` with source, target, weight and scopes, fill in `shape`, and return the record's line end."""
        cdef Field* field
        cdef int column = 0, role
        while True:
            role = 0 if column == self.source else 1 if column == self.target else 2 if column == self.weight else 3
            field = fields + role
            if column == 2 and self.attribute:
                fault[0] = find_attribute(place, self.attribute, field)
                return line_end(place)
            place = self.read_field(place, end, field, fault, breaks)
            if fault[0]:
                return place
            if self.watches_others:
                if column < 64 and self.blank_fields >> column & 1 and holds_number(field):
                    shape.has_late_number = True
                if column == self.source_scope:
                    fields[SCOPES] = field[0]
                if column == self.target_scope:
                    fields[SCOPES + 1] = field[0]
            column += 1
            shape.filled = column if field.end > field.start else shape.filled
            if not is_line_end(place[0]):
                place = self.skip_blanks(place + 1)
                if not (self.spaced and is_line_end(place[0])):
                    continue
            shape.fields = column
            if column < self.needed and shape.filled:
                fault[0] = NO_WEIGHT if column > self.last_of_ends else FEW_FIELDS
            elif shape.filled > self.most_fields:
                fault[0] = EXTRA_FIELDS
            return place

    cdef inline const uint8_t* split_record(
        self, const uint8_t* line, const uint8_t* end, Field* fields, Shape* shape
    ) noexcept nogil:
        """Do as `read_record` does for a sound line with no quotes, and return NULL for any other."""
        cdef int32_t[SPLIT_ROOM + 1] stops  # Each field starts after the one before it stops.
        cdef const uint8_t* place = NULL
        cdef int count = split_line(line, end, self.delimiter, self.needed, &stops[1], &place)
        if not self.needed <= count <= self.most_fields or self.classes[(place - 1)[0]] & (BLANK | STOP):
            return NULL
        stops[0] = -1
        self.take_field(line, &stops[self.source], &fields[0])
        self.take_field(line, &stops[self.target], &fields[1])
        if self.weight >= 0:
            self.take_field(line, &stops[self.weight], &fields[2])
        shape.fields = shape.filled = count
        return place

    cdef inline void take_field(self, const uint8_t* line, const int32_t* stops, Field* field) noexcept nogil:
        """Make `field` what lies between two stops, less any blanks around it."""
        field.start = self.skip_blanks(line + stops[0] + 1)
        field.end = line + stops[1]
        field.is_quoted = False
        while field.end > field.start and self.classes[(field.end - 1)[0]] & BLANK:
            field.end -= 1
        classify(field)

    cdef inline int check_ends(self, Field* fields) noexcept nogil:
        cdef int i
        if self.source == self.target:
            fields[1] = fields[0]
        for i in range(2):
            if self.vertices >= 0:
                if not fields[i].is_integer and read_integer(fields[i].start, fields[i].end, &fields[i].integer):
                    return NOT_AN_INDEX
                if not 1 <= fields[i].integer <= self.vertices:
                    return OUT_OF_RANGE
                fields[i].is_integer = True
            elif fields[i].is_integer or not self.has_ends:
                continue
            elif fields[i].end == fields[i].start or (self.has_missing and says_missing(&fields[i])):
                return EMPTY_LABEL
            elif self.whole_labels and make_whole(&fields[i]):
                return ROUNDED_LABEL
        if fields[0].is_integer or not self.classes[fields[0].start[0]] & self.classes[fields[1].start[0]] & NAME:
            return FINE
        return SECOND_HEADER if are_names(fields, self.header_names) else FINE

    cdef int store_scopes(
        self, TextColumn* scopes, int64_t row, Field* fields, const uint8_t* text, Outcome* outcome
    ) noexcept nogil:
        cdef int side, fault = FINE
        cdef bint recoded
        for side in range(2):
            recoded = False
            if self.whole_scopes and not fields[side].is_integer:
                fault = fault or make_whole(&fields[side])
            fault = fault or store_text(&scopes[side], row, &fields[side], &recoded)
            if recoded:
                sight(outcome, NOT_UTF8, text, &fields[side])
        return fault

    cdef inline int check_weight(self, const Field* field, Weight* weight) noexcept nogil:
        cdef int fault = FINE
        if field.is_integer:
            weight.is_float, weight.integer, weight.sight = False, field.integer, WHOLE
        else:
            fault = read_weight(field.start, field.end, self.decimal, weight)
        if self.real_weights and not weight.is_float:
            if fault == HUGE_INTEGER:
                return read_plain(field.start, field.end, weight)
            weight.is_float, weight.real = True, weight.integer
        return fault

    cdef inline const uint8_t* take_plain_lines(
        self, const uint8_t* line, const uint8_t* end, uint8_t delimiter, int64_t* sources, int64_t* targets,
        int64_t* weights, int64_t* row, Outcome* outcome,
    ) noexcept nogil:
        """Take as many lines as the fast lane can, and return the next."""
        cdef (int64_t*)[3] columns = [weights, weights, weights]
        cdef int[2] ends = [self.source, self.target]
        columns[self.source], columns[self.target] = sources, targets
        cdef Progress at = Progress(line, row[0], outcome.low, outcome.high)
        at = fast_lane(at, end, delimiter, self.needed, columns, ends)
        if self.vertices >= 0 and not 1 <= at.low <= at.high <= self.vertices:
            return line
        outcome.lines += at.row - row[0]
        row[0], outcome.low, outcome.high = at.row, at.low, at.high
        return at.place

    cdef int run(
        self, const uint8_t* text, const uint8_t* end, bint is_last, int64_t* sources, int64_t* targets,
        WeightColumn* weights, TextColumn* texts, TextColumn* scopes, int64_t* starts, Outcome* outcome,
    ) noexcept nogil:
        """Parse into `texts`, or if that is NULL into integers. Returns WANTS_TEXT if those won't do."""
        cdef const uint8_t* line = text
        cdef const uint8_t* place
        cdef Field[SCOPES + 2] fields
        cdef Weight weight
        cdef const uint8_t* record_end
        cdef Shape shape = Shape(0, 0, False)
        cdef int split_tries = self.split_tries  # It is given up after so many lines in a row that it declines.
        cdef int fault, count, side, tries = 0 if texts or starts else self.lane_tries
        cdef int64_t breaks, row = 0
        cdef bint recoded
        while line < end:
            if line[0] == 0xEF and line[1] == 0xBB and line[2] == 0xBF:  # files joined by cat keep their marks
                line += 3
            place, fault, count, breaks, weight.sight = self.skip_blanks(line), FINE, 0, 0, -1
            if self.classes[place[0]] & COMMENT:
                place = line_end(place)
                outcome.comments += 1
            elif is_line_end(place[0]):
                pass
            elif self.has_prefix and not (self.classes[place[0]] & PREFIX and self.classes[place[1]] & BLANK):
                place, fault = line_end(place), WRONG_PREFIX
            else:
                record_end = NULL
                if split_tries and (texts or shape.fields > 3):  # A few numbers are read as fast as they are found.
                    record_end = self.split_record(place, end, fields, &shape)
                    split_tries = self.split_tries if record_end else split_tries - 1
                if not record_end:
                    shape = Shape(0, 0, False)
                    record_end = self.read_record(place, end, fields, &fault, &shape, &breaks)
                place = record_end
                count = shape.filled
                if place - line == self.header_size and memcmp(line, self.header, self.header_size) == 0:
                    count = fault = 0  # they keep their headers too
            if fault == OPEN_QUOTE:
                if not is_last and end - line <= MAX_LINE:
                    break
                fault = BAD_QUOTE
            if place - line > MAX_LINE:
                fault = LONG_LINE

            if count and not fault:
                fault = self.check_ends(fields)
                if self.attribute and self.weight >= 0 and not fault and fields[2].start == fields[2].end:
                    fields[2].is_integer, fields[2].integer = True, 1
                    outcome.unweighted += 1
                if self.weight >= 0 and not fault:
                    fault = self.check_weight(&fields[2], &weight)
                if scopes and not fault:
                    fault = self.store_scopes(scopes, row, fields + SCOPES, text, outcome)
            if count and not fault:
                if texts:
                    recoded = False
                    fault = store_text(&texts[0], row, &fields[0], &recoded)
                    if recoded:
                        sight(outcome, NOT_UTF8, text, &fields[0])
                    fault = fault or store_text(&texts[1], row, &fields[1], &recoded)
                    if recoded:
                        sight(outcome, NOT_UTF8, text, &fields[1])
                    for side in range(0 if fault else 2):
                        if not fields[side].is_integer:
                            outcome.text_labels += 1
                            sight(outcome, TEXT_LABEL, text, &fields[side])
                elif not (fields[0].is_integer and fields[1].is_integer):
                    return WANTS_TEXT
            if count and not fault:
                if not outcome.text_labels:
                    sources[row], targets[row] = fields[0].integer, fields[1].integer
                    outcome.low = min(outcome.low, fields[0].integer, fields[1].integer)
                    outcome.high = max(outcome.high, fields[0].integer, fields[1].integer)
                if self.weight >= 0:
                    fault = store_weight(weights, row, &weight)
                    if weight.sight >= 0:
                        sight(outcome, weight.sight, text, &fields[2])
                if self.usual_fields and not count <= self.usual_fields <= shape.fields:
                    sight_line(outcome, OTHER_WIDTH, line - text, place - text)
                if shape.has_late_number:
                    sight_line(outcome, LATE_NUMBER, line - text, place - text)
                if starts:
                    starts[row] = line - text
                row += 1

            if fault:
                outcome.bad_lines += 1
                if outcome.bad_lines == 1 or fault >= LONG_LINE:
                    outcome.fault, outcome.bad = fault, Place(outcome.lines, line - text, place - text)
                if fault >= LONG_LINE:
                    break
            outcome.lines += 1 + breaks
            line = next_line(place)
            # The lane follows a line like its own, which has shown the delimiter, and made any first sighting.
            if tries and count == self.needed and not (fault or weights.is_float) and (self.weight < 0 or weight.sight == WHOLE):
                place = fields[0 if self.source == 0 else 1 if self.target == 0 else 2].end
                if place[0] == self.delimiter or (self.spaced and place[0] == c'\t'):
                    line = self.take_plain_lines(line, end, place[0], sources, targets, weights.values, &row, outcome)
                tries -= 1
        outcome.edges, outcome.consumed, outcome.is_float = row, min(line, end) - text, weights.is_float
        return FINE

    def parse(self, const uint8_t[::1] chunk, bint is_last, int64_t[:, ::1] numbers, labels=None, scopes=None):
        """Parse a padded chunk into the three rows of `numbers`, and its text into `labels` and `scopes`.

        Each of those is a pair of arrays, for data and for offsets, with a row for each end.
        If `numbers` has a fourth row, that gets where each edge's record starts.
        Returns an `Outcome`, or None if a label is text and there is no `labels`.
        """
        cdef Outcome outcome
        cdef WeightColumn weights = WeightColumn(&numbers[2, 0], False)
        cdef TextColumn[4] columns
        cdef TextColumn* label_columns = NULL
        cdef TextColumn* scope_columns = NULL
        cdef int status
        memset(&outcome, 0, sizeof(outcome))
        outcome.low, outcome.high = INT64_MAX, INT64_MIN
        if labels is not None:
            label_columns = empty_columns(columns, labels[0], labels[1])
        if scopes is not None:
            scope_columns = empty_columns(&columns[2], scopes[0], scopes[1])
        with nogil:
            status = self.run(
                &chunk[0], &chunk[chunk.shape[0] - PADDING], is_last, &numbers[0, 0], &numbers[1, 0], &weights,
                label_columns, scope_columns, &numbers[3, 0] if numbers.shape[0] > 3 else NULL, &outcome,
            )
        if status == WANTS_TEXT:
            return None
        return outcome

    cdef void find_cells(
        self, const uint8_t* text, const uint8_t* place, const uint8_t* end, int64_t[:, ::1] bounds
    ) noexcept nogil:
        """Note the start, the end and the quoting of a sound record's first fields. Those that it lacks are empty."""
        cdef const uint8_t* start
        cdef Field field
        cdef int fault = FINE
        cdef int64_t breaks = 0
        cdef Py_ssize_t column
        memset(&bounds[0, 0], 0, bounds.shape[0] * 3 * sizeof(int64_t))
        for column in range(bounds.shape[0]):
            start = place
            place = self.read_field(self.skip_blanks(place), end, &field, &fault, &breaks)
            if not (field.is_quoted or self.spaced):  # A cell keeps its blanks, but not the mark that ends a DOS file.
                field.start = start
                field.end = place - (place > start and (place - 1)[0] == 0x1A)
            bounds[column, 0] = field.start - text
            bounds[column, 1] = field.end - text
            bounds[column, 2] = field.is_quoted
            if is_line_end(place[0]):
                return
            place += 1

    def pack_cells(
        self, const uint8_t[::1] chunk, const int64_t[::1] starts, const int64_t[::1] columns, uint8_t kind,
        int64_t[:, ::1] bounds, uint8_t[::1] data, int64_t[::1] offsets,
    ):
        """Pack these `columns` of the records at `starts`, as `kept_cells.py` describes. `bounds` is for its own use.

        Returns the first row with a NUL byte, where it stops, and the first that is not UTF-8. Either may be -1.
        """
        cdef const uint8_t* text = &chunk[0]
        cdef int64_t[2] ends = [0, 0]
        cdef TextColumn cell = TextColumn(&data[0], &ends[0])
        cdef Field field
        cdef Py_ssize_t row, i, with_nul = -1, first_recoded = -1
        cdef uint32_t size
        cdef bint recoded = False
        offsets[0] = 0
        with nogil:
            for row in range(starts.shape[0]):
                self.find_cells(text, text + starts[row], text + chunk.shape[0] - PADDING, bounds)
                for i in range(columns.shape[0]):
                    field.start = text + bounds[columns[i], 0]
                    field.end = text + bounds[columns[i], 1]
                    field.is_quoted = bounds[columns[i], 2]
                    ends[0] = ends[1] + 1 + sizeof(size)
                    if store_text(&cell, 0, &field, &recoded) == NUL_BYTE:
                        with_nul = row
                        break
                    size = ends[1] - ends[0]
                    data[ends[0] - sizeof(size) - 1] = kind
                    memcpy(&data[ends[0] - sizeof(size)], &size, sizeof(size))
                if with_nul >= 0:
                    break
                if recoded and first_recoded < 0:
                    first_recoded = row
                offsets[row + 1] = ends[1]
        return with_nul, first_recoded


def find_packed_cells(const uint8_t[::1] data, const int64_t[::1] offsets, int64_t[:, :, ::1] bounds):
    """Note where the content of each cell from `pack_cells` starts, and where it stops, by column and then by row."""
    cdef Py_ssize_t row, column
    cdef int64_t place
    cdef uint32_t size = 0
    with nogil:
        for row in range(bounds.shape[2]):
            place = offsets[row]
            for column in range(bounds.shape[1]):
                memcpy(&size, &data[place + 1], sizeof(size))
                place += 1 + sizeof(size) + size
                bounds[0, column, row] = place - size
                bounds[1, column, row] = place


include "_rows.pxi"  # matrices, points and profiles


def number_in(bytes field):
    """Whether a field would be read as a weight, or is a way of writing a missing or infinite one."""
    cdef Weight weight
    cdef bytes padded = field + bytes(PADDING)
    cdef const uint8_t* start = padded
    cdef int fault = read_weight(start, start + len(field), 0, &weight)
    return fault != BAD_WEIGHT and fault != NO_WEIGHT
