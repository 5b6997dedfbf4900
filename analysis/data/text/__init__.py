"""Tables in text files: CSV, and the exports of field solvers and network analysers (docs/data.md).

``writer`` writes our own tables. ``reader`` reads any table, in these steps:

1. ``blocks`` cuts the file into blocks of rows, with the help of ``analysers``, ``heading_rows`` and ``lines``.
2. ``columns`` finds what each column's heading says, with the help of ``headings``, ``variables`` and ``values``.
3. ``inference`` settles what the headings leave open.
4. ``traces`` decides which of the S parameters are r, t and rb.
5. ``points`` gathers the numbers by frequency, angle and width.
6. ``coefficients`` combines them into complex values.

The terms are those of the programs that write such tables:

- A *trace* is a column that holds one *part* of an S parameter, such as its real part, or its magnitude in dB.
- A *variable* is anything that a sweep may change. Its *role* is to be the frequency, the angle of incidence, the width
  for a look-up table, or the polarization; or it is just "swept".
- A *variation* is one set of values of a model's variables. A *wide* table has separate traces for each variation.
- A column is *mapped* if the user's `columns` option says what it holds.

Throughout, ``notes`` is a list to which a step adds a warning about anything that it ignored or assumed.
"""
