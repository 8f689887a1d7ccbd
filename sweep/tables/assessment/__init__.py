"""An assessment: a stock by year and age, from whichever files hold it."""
