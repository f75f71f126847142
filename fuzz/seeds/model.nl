g3 1 1 0	# problem demo
 4 3 1 1 1	# vars, constraints, objectives, ranges, eqns
 0 0	# nonlinear constraints, objectives
 0 0	# network constraints: nonlinear, linear
 0 0 0	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 1 1 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 6 3	# nonzeros in Jacobian, gradients
 0 0	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
S0 2 sosno
0 -1
1 -1
S4 2 ref
0 2.5
1 1.5
C0
n1
C1
n0
C2
n0
O0 1
n7
x1
3 2
r
1 11
0 1 3
4 4
b
0 1 4
3
0 0 1
2 0
k3
2
4
5
J0 2
0 2
2 1
J1 2
0 1
1 -1
J2 2
1 1
3 2
G0 3
0 1.5
2 -2
3 0.25
