"""Pick the compiled build and the algorithm; split the work into chunks and threads."""
