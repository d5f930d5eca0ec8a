"""How accurate each method is, on simulated outbreaks and on replays of real ones."""
