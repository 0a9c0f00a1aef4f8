"""A result as people see it: text, tables, figures and the HTML page. All are made from its JSON alone."""
