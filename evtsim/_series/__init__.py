"""Time series: seasonal scaling, autoregression and declustering."""
