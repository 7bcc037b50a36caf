"""Deep CFR (Brown, Lerer, Gross and Sandholm, 2019): the average-strategy network as an agent."""
