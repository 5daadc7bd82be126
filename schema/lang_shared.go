package schema

// Reasons that many declarations give for not being honoured. When a feature is
// built, its reason leaves this list and the compiler finds every use.
var (
	jvmTuning = noEffect("it tunes the JVM or Infinispan's internals")
	obsolete  = noEffect("the feature that it configured is gone")
	javaClass = unsupported(whyJavaClass)
	javaOnly  = noEffect("it names Java code, which gridform does not need")
	noXSite   = unsupported("cross-site replication is not built yet, and entries would not be backed up")
	noQuery   = notYet("queries and indexes are not built yet")
	noTracing = notYet("gridform sends no traces; its access log has each request's time, and /metrics their distribution")
)

const (
	whyJavaClass    = "it names a Java class, which gridform cannot run"
	whyUnregistered = "it names a Java class, and only a Go program that embeds gridform can stand in for that"
)

func property(ps ...part) *Element {
	return element("property", "A named value.", keyedBy("name"), inGroup("properties"),
		text("name", "The property's name.", required),
		content("The property's value."),
		text("value", "The property's value, as an attribute.", shorthandFor(TextAttr)),
		parts(ps))
}

func class(opts ...attrOption) *Attribute { return text("class", "The implementing class.", opts...) }

// extension stands for the element of a third-party module, such as a store.
var extension = element("*", "An element of another module's schema.", repeats, open, recreate,
	unsupported("it belongs to a Java module that gridform does not have"))
