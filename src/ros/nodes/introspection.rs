//! Messages and services of packages that are looked up at run time.
//!
//! r2r binds types when it is built. ros2_control's messages change their layout between releases,
//! and neither they nor TF's come with every installation. So their libraries are loaded when they
//! are first used, and their fields are read and written by name, as JSON.

#![expect(unsafe_code, reason = "ROS describes its C structs only through C pointers")]

use std::collections::BTreeMap;
use std::ffi::{CStr, c_void};
use std::fmt::Debug;
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use futures::future::BoxFuture;
use futures::{FutureExt, TryFutureExt};
use libloading::Library;
use mas_gp_core::support::{Error, Result};
use r2r::{QosProfile, WrappedServiceTypeSupport, WrappedTypesupport};
use r2r_rcl::{
    rosidl_message_type_support_t as MessageSupport, rosidl_runtime_c__String as Text,
    rosidl_runtime_c__String__assignn as assign_text,
    rosidl_service_type_support_t as ServiceSupport,
    rosidl_typesupport_introspection_c__MessageMember as Field,
    rosidl_typesupport_introspection_c__MessageMembers as Layout,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Node, Qos};

/// A marker type that names a message or a service.
pub trait Interface: Debug + Clone + Default + Send + Sync + 'static {
    /// As `package/srv/Name`.
    const NAME: &'static str;
}

macro_rules! interface {
    ($type:ident = $name:expr) => {
        #[derive(Debug, Clone, Default)]
        pub struct $type;

        impl $crate::ros::nodes::introspection::Interface for $type {
            const NAME: &'static str = $name;
        }
    };
}
pub(super) use interface;

pub struct JsonClient<I: Interface>(r2r::Client<Service<I>>);

impl<I: Interface> JsonClient<I> {
    /// `None` if the service's package is not installed.
    pub fn new(node: &mut Node, name: &str) -> Result<Option<Self>> {
        let has_parts = Json::<I, REQUEST>::support().and(Json::<I, RESPONSE>::support()).is_some();
        if !has_parts || Service::<I>::support().is_none() {
            return Ok(None);
        }
        let client = node.raw.create_client(name, QosProfile::services_default());
        let failure = |error| Error::run(format!("cannot call the service {name}: {error}"));
        Ok(Some(Self(client.map_err(failure)?)))
    }

    /// Resolves once a server is discovered.
    pub fn available(&self) -> BoxFuture<'static, r2r::Result<()>> {
        let wait = r2r::Node::is_available(&self.0);
        async { wait?.await }.boxed()
    }

    /// Never resolves if the request or its response is lost, so the caller needs a timeout.
    pub fn call(&self, request: Value) -> BoxFuture<'static, r2r::Result<Value>> {
        let response = self.0.request(&Json(request, PhantomData));
        async { response?.map_ok(|response| response.0).await }.boxed()
    }

    /// Waits for a server, and then calls it.
    pub async fn ask(&self, request: Value) -> r2r::Result<Value> {
        self.available().await?;
        self.call(request).await
    }
}

pub struct JsonPublisher<I: Interface>(r2r::Publisher<Json<I, MESSAGE>>);

impl<I: Interface> JsonPublisher<I> {
    /// `None` if the message's package is not installed.
    pub fn new(node: &mut Node, topic: &str, qos: Qos) -> Result<Option<Self>> {
        let create = |_| node.raw.create_publisher(topic, qos.for_publisher()).map(Self);
        let failure = |error| Error::run(format!("cannot use the topic {topic}: {error}"));
        Json::<I, MESSAGE>::support().map(create).transpose().map_err(failure)
    }

    pub fn has_subscribers(&self) -> bool {
        self.0.get_inter_process_subscription_count().is_ok_and(|count| count > 0)
    }

    pub fn send(&self, message: Value) -> Result<()> {
        let failure = |error| Error::run(format!("cannot publish {}: {error}", I::NAME));
        self.0.publish(&Json(message, PhantomData)).map_err(failure)
    }
}

const MESSAGE: usize = 0;
const REQUEST: usize = 1;
const RESPONSE: usize = 2;
/// Why `expect` cannot fail: the constructors above return `None` for a missing type.
const INSTALLED: &str = "the type was looked up when its endpoint was made";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(bound = "")]
struct Json<I, const PART: usize>(Value, PhantomData<I>);

/// What rosidl generates for a message. `create` allocates one, with its defaults.
#[derive(Clone, Copy)]
struct Support {
    handle: unsafe extern "C" fn() -> *const MessageSupport,
    introspection: unsafe extern "C" fn() -> *const MessageSupport,
    create: unsafe extern "C" fn() -> *mut c_void,
    destroy: unsafe extern "C" fn(*mut c_void),
}

impl<I: Interface, const PART: usize> Json<I, PART> {
    fn support() -> Option<Support> {
        static LOADED: Mutex<BTreeMap<(&str, usize), Option<Support>>> =
            Mutex::new(BTreeMap::new());
        let load = || {
            let name = I::NAME.replace('/', "__") + ["", "_Request", "_Response"][PART];
            let getter = |kind| format!("{kind}__get_message_type_support_handle__{name}");
            let (plain, introspection) =
                ("rosidl_typesupport_c", "rosidl_typesupport_introspection_c");
            // SAFETY: rosidl gives the functions of these names these signatures.
            unsafe {
                Some(Support {
                    handle: function::<I, _>(plain, &getter(plain))?,
                    introspection: function::<I, _>(introspection, &getter(introspection))?,
                    create: function::<I, _>("rosidl_generator_c", &format!("{name}__create"))?,
                    destroy: function::<I, _>("rosidl_generator_c", &format!("{name}__destroy"))?,
                })
            }
        };
        let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        *loaded.entry((I::NAME, PART)).or_insert_with(load)
    }
}

// SAFETY, throughout: the libraries stay loaded, their handles are static, and r2r passes only
// messages that `create_msg` of the same type made.
impl<I: Interface, const PART: usize> WrappedTypesupport for Json<I, PART> {
    type CStruct = Native;

    fn get_ts() -> &'static MessageSupport {
        unsafe { &*(Self::support().expect(INSTALLED).handle)() }
    }

    fn create_msg() -> *mut Native {
        let Support { create, .. } = Self::support().expect(INSTALLED);
        unsafe { create().cast() }
    }

    fn destroy_msg(message: *mut Native) {
        unsafe { (Self::support().expect(INSTALLED).destroy)(message.cast()) }
    }

    fn from_native(message: &Native) -> Self {
        let Support { introspection, .. } = Self::support().expect(INSTALLED);
        Self(unsafe { read(introspection(), std::ptr::from_ref(message).cast()) }, PhantomData)
    }

    fn copy_to_native(&self, message: &mut Native) {
        let Support { introspection, .. } = Self::support().expect(INSTALLED);
        unsafe { write(introspection(), std::ptr::from_mut(message).cast(), &self.0) }
    }
}

/// The start of a C struct whose size is known only at run time.
#[repr(C)]
struct Native([u8; 0]);

#[derive(Debug, Clone)]
struct Service<I>(PhantomData<I>);

impl<I: Interface> Service<I> {
    fn support() -> Option<&'static ServiceSupport> {
        type Getter = unsafe extern "C" fn() -> *const ServiceSupport;
        let (kind, name) = ("rosidl_typesupport_c", I::NAME.replace('/', "__"));
        let getter = format!("{kind}__get_service_type_support_handle__{name}");
        // SAFETY: rosidl gives the function this signature, and its handle is static.
        unsafe { function::<I, Getter>(kind, &getter)?().as_ref() }
    }
}

impl<I: Interface> WrappedServiceTypeSupport for Service<I> {
    type Request = Json<I, REQUEST>;
    type Response = Json<I, RESPONSE>;

    fn get_ts() -> &'static ServiceSupport {
        Self::support().expect(INSTALLED)
    }
}

/// A function from one of the package's libraries, which then stays loaded. `F` must be its type.
unsafe fn function<I: Interface, F: Copy>(library: &str, name: &str) -> Option<F> {
    let package = I::NAME.split('/').next()?;
    let file = libloading::library_filename(format!("{package}__{library}"));
    let library = Box::leak(Box::new(unsafe { Library::new(file) }.ok()?));
    unsafe { library.get(name.as_bytes()) }.ok().map(|function| *function)
}

// The ids of `rosidl_typesupport_introspection_c/field_types.h`. Other types are skipped.
const FLOAT64: u8 = 2;
const BOOL: u8 = 6;
const UINT32: u8 = 12;
const INT32: u8 = 13;
const STRING: u8 = 16;
const NESTED: u8 = 18;

/// The fields, by name, of the type that this introspection handle describes.
unsafe fn fields(kind: *const MessageSupport) -> impl Iterator<Item = (String, &'static Field)> {
    let layout = unsafe { &*(*kind).data.cast::<Layout>() };
    let all = unsafe { std::slice::from_raw_parts(layout.members_, layout.member_count_ as usize) };
    all.iter().map(|field| (unsafe { CStr::from_ptr(field.name_) }.to_string_lossy().into(), field))
}

/// `message` must be of that `kind`.
unsafe fn read(kind: *const MessageSupport, message: *const c_void) -> Value {
    let entry = |(name, field): (String, &Field)| unsafe {
        let place = message.byte_add(field.offset_ as usize);
        let value = match field.size_function.zip(field.get_const_function) {
            Some((size, get)) => (0..size(place)).map(|i| read_one(field, get(place, i))).collect(),
            None if field.is_array_ => Value::Null,
            None => read_one(field, place),
        };
        (name, value)
    };
    unsafe { fields(kind) }.map(entry).collect()
}

unsafe fn read_one(field: &Field, place: *const c_void) -> Value {
    unsafe {
        match field.type_id_ {
            BOOL => (*place.cast::<u8>() != 0).into(),
            STRING => CStr::from_ptr((*place.cast::<Text>()).data).to_string_lossy().into(),
            NESTED => read(field.members_, place),
            _ => Value::Null,
        }
    }
}

/// `message` must be of that `kind`. Fields that `value` lacks keep their defaults.
unsafe fn write(kind: *const MessageSupport, message: *mut c_void, value: &Value) {
    for (name, field) in unsafe { fields(kind) } {
        unsafe {
            let place = message.byte_add(field.offset_ as usize);
            match (&value[name], field.resize_function.zip(field.get_function)) {
                (Value::Array(items), Some((resize, get))) if resize(place, items.len()) => {
                    (0..items.len()).for_each(|i| write_one(field, get(place, i), &items[i]));
                }
                (value, _) if !field.is_array_ => write_one(field, place, value),
                _ => {}
            }
        }
    }
}

unsafe fn write_one(field: &Field, place: *mut c_void, value: &Value) {
    unsafe {
        match (field.type_id_, value, value.as_f64()) {
            (FLOAT64, _, Some(number)) => *place.cast() = number,
            (INT32, _, Some(number)) => *place.cast() = number as i32,
            (UINT32, _, Some(number)) => *place.cast() = number as u32,
            (BOOL, &Value::Bool(truth), _) => *place.cast() = truth,
            (STRING, Value::String(text), _) => {
                assign_text(place.cast(), text.as_ptr().cast(), text.len());
            }
            (NESTED, Value::Object(_), _) => write(field.members_, place, value),
            _ => {}
        }
    }
}
