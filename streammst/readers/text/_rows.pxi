# Reads lines whose fields are all cells, but for a label: matrices, points and profiles.

cdef enum:  # what a column is; the constants in readers/dense/text.py
    LEFT_OUT, VALUE, LABEL, VECTOR

cdef enum:  # which lines go on with the row before them
    NO_LINE, INDENTED_LINES, LINES_OF_NUMBERS


cdef struct Row:  # a row of `rows`
    int64_t line
    int64_t values
    int64_t fields  # up to the last that is not empty
    int64_t all_fields
    int64_t word  # the column, from 1, of a cell that holds a word for a number, or 0


cdef inline bint parts_numbers(uint8_t byte) noexcept nogil:
    """VECTOR_MARKS in readers/dense/cells.py."""
    return byte <= c' ' or byte in b",;[](){}"


@cython.final
cdef class RowParser:
    cdef Parser fields
    cdef const uint8_t[::1] roles  # the last goes for all further columns
    cdef int mode, name_width, continuing
    cdef int64_t width
    cdef bint has_quotes, has_diagonal

    def __init__(self, dialect, grid):
        """`grid` is a `Grid`."""
        self.fields, self.roles, self.mode, self.width = Parser(dialect), grid.roles, grid.mode, grid.width
        self.name_width, self.continuing, self.has_quotes = grid.name_width, grid.continuing, grid.has_quotes
        self.has_diagonal = grid.has_diagonal

    cdef inline int read_cell(self, const Field* field, double* cell, Outcome* outcome, const uint8_t* text) noexcept nogil:
        cdef Weight number
        cdef int fault
        cdef bint is_gap
        if self.mode == ALLELES or self.mode == WORD_ALLELES:
            if field.is_integer:
                (<uint64_t*>cell)[0] = max(field.integer, 0)
                return FINE
            (<uint64_t*>cell)[0] = code_of_allele(field.start, field.end, self.mode == WORD_ALLELES)
            return BAD_WEIGHT if self.mode == ALLELES and is_word_code((<uint64_t*>cell)[0]) else FINE
        elif self.mode == SYMBOLS:
            (<uint64_t*>cell)[0] = code_of_symbol(field.start, field.end)
        elif self.mode == NUMBERS:
            fault = self.fields.check_weight(field, &number)
            if fault and truth_of(field.start, field.end) >= 0:
                cell[0] = truth_of(field.start, field.end)
                return FINE
            if fault:
                cell[0] = NAN
                is_gap = fault == NOT_FINITE or is_no_number(field) or spells(field.start, field.end, "n/a")
                return FINE if is_gap else fault
            cell[0] = number.real if number.is_float else number.integer
            outcome.is_float |= number.is_float
            if number.sight >= 0:
                sight(outcome, number.sight, text, field)
            return FINE if number.is_float or exact_as_double(number.integer) else INEXACT
        return FINE

    cdef int read_vector(
        self, const Field* field, double* cells, int64_t* count, Outcome* outcome, const uint8_t* text
    ) noexcept nogil:
        """Read the numbers of a field like `[1.5, 2]` into `cells`, from `count` on. Returns a fault."""
        cdef Field item
        cdef int fault = FINE
        item.end = field.start
        item.is_quoted = False
        while not fault:
            item.start = item.end
            while item.start < field.end and parts_numbers(item.start[0]):
                item.start += 1
            if item.start == field.end:
                break
            item.end = item.start
            while item.end < field.end and not parts_numbers(item.end[0]):
                item.end += 1
            classify(&item)
            fault = self.read_cell(&item, cells + count[0], outcome, text)
            count[0] += 1
        return fault

    cdef inline const uint8_t* read_word(
        self, const uint8_t* place, const uint8_t* end, Field* field, int* fault, int64_t* breaks
    ) noexcept nogil:
        """`read_field`, or where there are no quotes one that takes them for letters."""
        if self.has_quotes or place[0] != c'"':
            return self.fields.read_field(place, end, field, fault, breaks)
        field.start, field.end, field.is_integer, field.is_quoted = place, place, False, False
        while not self.fields.classes[field.end[0]] & STOP:
            field.end += 1
        return field.end

    cdef inline const uint8_t* read_name(self, const uint8_t* line, Field* name) noexcept nogil:
        """Take PHYLIP's name of fixed width, and return the place after it."""
        cdef const uint8_t* after = min(line + self.name_width, line_end(line))
        name.start, name.end, name.is_quoted = self.fields.skip_blanks(line), after, False
        while name.end > name.start and self.fields.classes[(name.end - 1)[0]] & BLANK:
            name.end -= 1
        name.start = min(name.start, name.end)
        return self.fields.skip_blanks(after)

    cdef inline bint goes_on(self, const uint8_t* line) noexcept nogil:
        cdef const uint8_t* start = self.fields.skip_blanks(line)
        cdef const uint8_t* stop = start
        cdef Weight number
        if self.continuing != LINES_OF_NUMBERS:
            return self.continuing == INDENTED_LINES and start > line
        while not self.fields.classes[stop[0]] & STOP:
            stop += 1
        return read_weight(start, stop, c'.', &number) == FINE

    cdef const uint8_t* read_row(
        self, const uint8_t* line, const uint8_t* end, double* cells, Row* row, Field* label, Field* field, int* fault,
        int64_t* breaks, Outcome* outcome, const uint8_t* text,
    ) noexcept nogil:
        """Returns the line's end. Empty cells beyond `width` and after all others don't count."""
        cdef const uint8_t* place = self.fields.skip_blanks(line)
        cdef int64_t column = self.goes_on(line), values = 0
        cdef int role
        if self.name_width and not column and not is_line_end(place[0]):
            place, column, row.fields = self.read_name(line, label), 1, 1
        while not (is_line_end(place[0]) and (self.fields.spaced or not column)):
            role = self.roles[min(column, self.roles.shape[0] - 1)]
            place, column = self.read_word(place, end, field, fault, breaks), column + 1
            if role == LABEL:
                label[0] = field[0]
            elif role == VALUE and not fault[0]:
                fault[0], values = self.read_cell(field, cells + values, outcome, text), values + 1
                if fault[0] == BAD_WEIGHT and self.has_diagonal and not row.word:  # the caller knows where that lies
                    fault[0] = FINE
                    row.word = column
            elif role == VECTOR and not fault[0]:
                fault[0] = self.read_vector(field, cells, &values, outcome, text)
            if field.end > field.start:
                row.fields = column
            if field.end > field.start or column <= self.width:
                row.values = values
            if fault[0] or is_line_end(place[0]):
                break
            place = self.fields.skip_blanks(place + 1)
        row.all_fields = column
        return line_end(place)

    def parse(
        self, const uint8_t[::1] chunk, bint is_last, double[::1] cells, int64_t[:, ::1] rows, uint8_t[::1] data,
        int64_t[::1] offsets,
    ):
        """Returns an `Outcome`, whose edges are rows, and whose `low` is the column of a fault."""
        cdef const uint8_t* text = &chunk[0]
        cdef const uint8_t* end = &chunk[chunk.shape[0] - PADDING]
        cdef const uint8_t* line = text
        cdef const uint8_t* place
        cdef TextColumn labels = TextColumn(&data[0], &offsets[0])
        cdef Field label, field
        cdef Outcome outcome
        cdef Row* row
        cdef int64_t breaks, count = 0
        cdef bint recoded = False
        memset(&outcome, 0, sizeof(outcome))
        offsets[0] = 0
        with nogil:
            while line < end and not outcome.fault:
                row, breaks, place = <Row*>&rows[outcome.edges, 0], 0, self.fields.skip_blanks(line)
                row[0], label.start, label.end, label.is_quoted = Row(outcome.lines, 0, 0, 0, 0), line, line, False
                if self.fields.classes[place[0]] & COMMENT:
                    place, outcome.comments = line_end(place), outcome.comments + 1
                else:
                    place = self.read_row(line, end, &cells[count], row, &label, &field, &outcome.fault, &breaks, &outcome, text)
                if outcome.fault == OPEN_QUOTE and not is_last and end - line <= MAX_LINE:
                    outcome.fault = FINE
                    break
                if outcome.fault:
                    outcome.fault, outcome.low = BAD_QUOTE if outcome.fault < 0 else outcome.fault, row.all_fields
                    outcome.bad = Place(outcome.lines, field.start - text, max(field.start, field.end) - text)
                elif row.fields:
                    outcome.fault = store_text(&labels, outcome.edges, &label, &recoded)
                    outcome.bad = Place(outcome.lines, label.start - text, label.end - text)
                    if recoded:
                        sight(&outcome, NOT_UTF8, text, &label)
                    count, outcome.edges = count + row.values * (self.mode != COUNTED), outcome.edges + 1
                outcome.lines, line = outcome.lines + 1 + breaks, next_line(place)
        outcome.consumed = min(line, end) - text
        return outcome
