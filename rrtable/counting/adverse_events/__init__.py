"""Count an adverse-event table: its subjects, its records, and its rows."""
