from streammst._types cimport *

# Parquet's own numbers for the kinds of page, and for the encodings.
cdef enum:
    DATA_PAGE = 0
    DICTIONARY_PAGE = 2
    DATA_PAGE_V2 = 3

cdef enum:
    PLAIN = 0
    PLAIN_DICTIONARY = 2
    RLE = 3
    DELTA_BINARY_PACKED = 5
    DELTA_LENGTH_BYTE_ARRAY = 6
    DELTA_BYTE_ARRAY = 7
    RLE_DICTIONARY = 8
    BYTE_STREAM_SPLIT = 9

cdef struct Page:  # PAGE in pages.py
    int64_t kind
    int64_t encoding
    int64_t level_encoding
    int64_t count   # of its rows, or of a dictionary's entries
    int64_t place   # of its body in the file
    int64_t packed  # the size of its body there
    int64_t plain   # and once it is unpacked
    int64_t levels  # the bytes of levels that open a page of the second version
    int64_t bare    # the bytes at the start of the body that were left unpacked
