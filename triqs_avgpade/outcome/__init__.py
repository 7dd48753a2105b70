"""What is said about an answer: its verdict, the window that shows it, further bands, and its stored form."""
