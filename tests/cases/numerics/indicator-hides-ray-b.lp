Minimize
 obj: + 0e0 x0 + 0e0 x1 + 4.25e0 x2 - 4e-7 x3 + 6e-1 x4 - 8e6 x5
Subject To
 r0_0: x5 = 1 -> + 4.8e0 x0 - 7e0 x1 + 4.25e0 x4 = 1e-1
 r1_1: x5 = 0 -> - 1e0 x3 - 9e-1 x4 <= 0e0
 r2_0: - 6.6e0 x1 - 5.2e0 x2 + 2.25e0 x3 - 8e0 x4 >= -9.805e1
 r3_0: - 3e0 x0 + 1.5e0 x1 >= -1.5e1
 r3_1: - 3e0 x0 + 1.5e0 x1 <= -1.15e1
 r4_1: + 7e0 x1 - 5e0 x2 - 4.75e0 x3 <= 2.375e1
Bounds
 2e0 <= x0 <= 9e0
 2e0 <= x1 <= 9e0
 0e0 <= x2 <= 7e0
 1e0 <= x3 <= 3.7e0
 -inf <= x4 <= 3e0
 0e0 <= x5 <= 1e0
Generals
 x0 x1 x3 x5
Semi-Continuous
 x3
End
