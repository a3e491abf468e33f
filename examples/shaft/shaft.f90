! A steel line shaft: a tube on equally spaced bearings, which carries a torque at a fixed speed.
! Reads the namelist in shaft.nml, and writes its cost, stress and speed margin to shaft.out.
program shaft
  implicit none
  double precision, parameter :: pi = 4 * atan(1d0)
  double precision, parameter :: density = 7850, youngs_modulus = 210d9  ! kg/m^3, Pa
  double precision, parameter :: price_per_kg = 4, price_per_bearing = 30

  double precision :: length, diameter, wall, torque, rpm
  integer :: spans
  namelist /design/ length, diameter, wall, torque, rpm, spans

  double precision :: outer, inner, area, inertia, first_critical, margin
  integer :: unit, mode

  open (newunit=unit, file='shaft.nml', status='old')
  read (unit, nml=design)
  close (unit)

  outer = diameter / 1000
  inner = (diameter - 2 * wall) / 1000
  if (inner < 0) error stop 'the wall is thicker than the radius'
  area = pi / 4 * (outer**2 - inner**2)
  inertia = pi / 64 * (outer**4 - inner**4)

  ! Each span whirls like a pinned beam, at 1, 4, 9, ... times its first critical speed.
  first_critical = 30 * pi * (spans / length)**2 * sqrt(youngs_modulus * inertia / (density * area))
  margin = minval([(abs(mode**2 * first_critical - rpm), mode=1, 20)]) / rpm

  open (newunit=unit, file='shaft.out', status='replace')
  write (unit, 10) 'COST', price_per_kg * density * area * length + price_per_bearing * (spans + 1)
  write (unit, 10) 'SHEAR STRESS (MPA)', torque * outer / (4 * inertia) / 1d6
  write (unit, 10) 'SPEED MARGIN', margin
  close (unit)
10 format(1x, a, t22, '=', d22.14)
end program shaft
