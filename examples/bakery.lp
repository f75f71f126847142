\ A bakery plans one day. Each kind of loaf needs its own set-up, and all share the oven and the flour.
Maximize
 profit: 2.2 rye + 1.7 wheat + 3.1 spelt + 2.6 seeded
   - 45 make_rye - 30 make_wheat - 80 make_spelt - 55 make_seeded
Subject To
 oven_minutes: 1.9 rye + 1.2 wheat + 2.3 spelt + 1.7 seeded
   + 25 make_rye + 15 make_wheat + 35 make_spelt + 30 make_seeded <= 480
 flour_kg: 0.6 rye + 0.5 wheat + 0.55 spelt + 0.45 seeded <= 140
 rye_demand: rye - 120 make_rye <= 0
 wheat_demand: wheat - 200 make_wheat <= 0
 spelt_demand: spelt - 70 make_spelt <= 0
 seeded_demand: seeded - 90 make_seeded <= 0
Generals
 rye wheat spelt seeded
Binaries
 make_rye make_wheat make_spelt make_seeded
End
