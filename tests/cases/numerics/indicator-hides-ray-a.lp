Minimize
 obj: - 7.25e0 x0 + 7.25e0 x1 - 2.75e0 x2 + 1e0 x3 + 5.75e0 x4
Subject To
 r0_0: + 1e0 x0 - 1e0 x1 + 1e0 x3 >= -1e0
 r1_0: x4 = 0 -> - 9e0 x0 - 3e0 x2 = -3.9e1
 r2_0: x4 = 1 -> + 1e2 x1 = 2.995e2
 r3_1: x4 = 1 -> - 1.1e4 x1 - 1.5e-3 x2 <= -3.29840015e4
 r4_1: + 2e0 x0 - 6.25e0 x1 - 2.25e0 x2 <= -8e0
Bounds
 1e0 <= x0 <= 4e0
 2.25e0 <= x1 <= 6.5e0
 0e0 <= x2 <= inf
 -4e0 <= x3 <= inf
 0e0 <= x4 <= 1e0
Generals
 x0 x1 x3 x4
Semi-Continuous
 x0 x1
End
