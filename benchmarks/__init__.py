"""Speed, memory and accuracy beside other tools."""
