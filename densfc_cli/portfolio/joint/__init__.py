"""The default forecast of a book: its assets' forecasts, tied together by the past of its holdings."""
