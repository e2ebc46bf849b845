"""The observation model. It knows the fish only through `Encounters`."""
