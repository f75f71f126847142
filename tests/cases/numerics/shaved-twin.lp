Minimize
 obj: 1e6 count - 1e6 twin
Subject To
 same: count - twin = 0
 other: 4 x + 0.4 n = 6
 most: 7.5 x <= 4.5
Bounds
 -4 <= count <= 3
 -9223372036854775808 <= twin <= 9223372036854775808
 -9223372036854775808 <= x <= 9223372036854775808
Generals
 count n
End
