Minimize
 obj: open
Subject To
 c: 333.3331 x + 333.3331 y + 333.3331 z = 1000
 d: x - open <= 0
Bounds
 x <= 1
 y <= 1
 z <= 1
Binaries
 open
End
