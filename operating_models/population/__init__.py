"""The fish: their life history, their numbers, and the steps that change those."""
