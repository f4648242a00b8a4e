"""From files as people write them to typed rows.

`formats` opens a file as sheets of cells, and each sheet then goes through three stages:

1. `find` outlines its table: the header, and which columns date, name and hold the values.
2. `read` turns the cells inside that outline into typed rows.
3. `account` answers for all that is outside it. Each other row, column and sheet is recognisably a
   title, note or total, or else is refused or warned of. `read` gets its rows from there alone.

`feed.read_feed` is the way in. `series_feeds`, `table_feeds` and `loan_level` add what a kind of
feed needs beyond that, such as a return's lines summed into segments.
"""
