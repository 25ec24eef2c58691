"""A document of headings, paragraphs, tables and figures, and the formats it can take. It knows no result."""
