"""Tell two to five named mental tasks apart: measure, classify, add up evidence, decide."""
