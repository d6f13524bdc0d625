"""What every strategy shares: the loop, the arms, and the steps that climb a hill."""
