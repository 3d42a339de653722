"""The mathematics that the bakers share."""
