"""The figures, drawn with the object interface of matplotlib. Only this package imports it."""
