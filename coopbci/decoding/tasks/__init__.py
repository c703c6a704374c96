"""Tell two to four named mental tasks apart: measure, classify, add up evidence, decide."""
