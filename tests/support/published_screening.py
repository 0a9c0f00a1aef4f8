"""The screening of the 39-bus system in Zárate-Miñano, Milano and Conejo (2011)."""

# By outage: the loading margin, and the critical eigenvalue there.
TABLE_I = {
    "1-2": (0.1004, 0.1905 + 2.5572j),
    "1-39": (0.1004, 0.2089 + 2.5518j),
    "2-25": (0.1002, 0.2095 + 2.7582j),
    "8-9": (0.1006, 0.0705 + 2.6639j),
    "9-39": (0.1007, 0.0922 + 2.6590j),
    "21-22": (0.0957, 0.7435 + 2.4743j),
    "28-29": (0.0976, 0.4326 + 2.9084j),
}
