"""What is checked and learnt about the input before anything is fitted."""
