"""The machinery that the text formats share: words, numbers and spreadsheets."""
