Minimize
 cost: - 8 a + 13 b - 13 c
Subject To
 first: 4 a + 14 b - 22 d + 8 c >= 40
 second: - 17 a + 28 b + 7 d - 21 c >= 52
 switched: a = 0 -> a + b = 3
Bounds
 b <= 3
 d <= 1
Generals
 b d
Binaries
 a c
End
