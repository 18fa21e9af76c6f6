"""Tables and text as people and their spreadsheets save them."""
