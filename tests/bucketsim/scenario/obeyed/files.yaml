# The files that the baselines and the cases name. The test adds book.xlsx, Tank.fmu and Vat.fmu.
sales.csv: |
  item,due,quantity,code,other,spread
  a,9,4,k,7,1
  a,9,4,k,7,1
  b,12,3,m,8,1
more.csv: "item,due,quantity,code,other,spread\na,9,6,k,2,1\n"
codes.csv: "code,old,size\nk,m,5\nm,k,6\n"
twice.csv: "code,old,size\nk,m,2\nk,m,8\nm,k,9\n"
sizes.csv: "code,old,size\nk,m,1\nm,k,2\n"
marks.csv: "item;due;quantity;code;size\na;9;1,250;k;1,250\n"
dates.csv: "item,due,quantity,code\na,03/04/2027,4,k\n"
months.csv: "item,due,quantity,code\na,03.2027,4,k\n"
accents.csv: "item,due,quantity,code,kind\na,9,4,k,é\nb,9,4,m,Ã©\n"
either.csv: "item;due;quantity;code;x,item,due,quantity,code\na;9;4;k;x,b,9,5,m\n"
low.csv: "Time,0,20\nsales,1,1\n"
high.csv: "Time,0,20\nsales,2,2\n"
marked.csv: "Time;0;20\nsales;1,250;1,250\n"
stock.mdl: &stock |
  {UTF-8}
  stock = INTEG(gain * stock + sales, 1) ~ ~ |
  gain = 0.1 ~ ~ |
  sales ~ ~ |
  INITIAL TIME = 0 ~ Day ~ |
  FINAL TIME = 20 ~ Day ~ |
  TIME STEP = 1 ~ Day ~ |
  SAVEPER = 1 ~ Day ~ |
pipeline.mdl: |
  work = INTEG(starts - output, 6) ~ ~ |
  starts = 2 ~ ~ |
  output = work / 3 ~ ~ |
  INITIAL TIME = 0 ~ Day ~ |
  FINAL TIME = 20 ~ Day ~ |
  TIME STEP = 1 ~ Day ~ |
  SAVEPER = 1 ~ Day ~ |
growth.stmx: |
  <xmile xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">
  <sim_specs time_units="Days" method="RK4"><start>0</start><stop>20</stop><dt>1</dt></sim_specs>
  <model><variables>
  <stock name="stock"><eqn>1</eqn><inflow>growth</inflow></stock>
  <flow name="growth"><eqn>stock * gain</eqn></flow>
  <aux name="gain"><eqn>0.1</eqn></aux>
  </variables></model></xmile>
accents.mdl: |
  é = 1 ~ ~ |
  INITIAL TIME = 0 ~ Day ~ |
  FINAL TIME = 20 ~ Day ~ |
  TIME STEP = 1 ~ Day ~ |
  SAVEPER = 1 ~ Day ~ |
models.py: |
  from bucketsim import BucketPolicy, Federate, Kind

  class Clock(Federate):
      outputs = {"x": Kind.LEVEL, "y": Kind.LEVEL}
      x = y = 0

      def __init__(self, pace=1):
          self.pace = pace

      def advance(self, bucket, inputs):
          return {"x": self.pace * bucket.end, "y": -bucket.end}

  class Slow(Clock):
      def __init__(self):
          self.pace = 0.5

  class Swing(BucketPolicy):
      def __init__(self, gain=1, base=0):
          self.wishes = [0.1, 2.6 * gain + base, 100]

      def choose(self, outcome):
          self.wishes.append(self.wishes.pop(0))
          return self.wishes[-1], "its turn"

  def ticks(env, ports, gap=3):
      tick = ports.counter("x")

      def work():
          while True:
              yield env.timeout(gap)
              tick()

      env.process(work())

  def slow(env, ports):
      ticks(env, ports, 7)
tank.py: |
  import pythonfmu as fmi

  class Tank(fmi.Fmi2Slave):
      def __init__(self, **keys):
          super().__init__(**keys)
          self.x, self.gain = 5.0, 1.0
          self.register_variable(fmi.Real("x", causality=fmi.Fmi2Causality.output))
          fixed = fmi.Fmi2Variability.fixed
          self.register_variable(
              fmi.Real("gain", causality=fmi.Fmi2Causality.parameter, variability=fixed)
          )

      def do_step(self, time, step):
          self.x += self.gain * step**2
          return True
